#pragma once

#include <vector>

#include "hal/io/loop.h"
#include "tests/support/test.h"

namespace vaiod::test {

// A chip of the kernel's gpio-sim, on the test board, seen from the far side of its pins.
class GpioSim : Pinned {
public:
    // One line for each name, which may be empty. It starts plugged in, with every line low.
    GpioSim(const std::string& label, const std::vector<std::string>& line_names);
    ~GpioSim();

    void plug();
    void unplug();

    // Pulls a line, which an input follows. While it is driven as an output, this has no effect.
    void pull(unsigned line, bool high) const;
    bool level(unsigned line) const;
    void wait_for_level(unsigned line, bool high) const;

    // While it is plugged in.
    std::string name() const;   // "gpiochip0"
    std::string parent() const; // "gpio-sim.0"

private:
    std::string folder_;      // in configfs
    std::string line_folder_; // in sysfs, less the number; empty while unplugged
    size_t size_;
};

} // namespace vaiod::test
