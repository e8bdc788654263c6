#pragma once

#include <memory>
#include <string>

#include "hal/io/error.h"

namespace vaiod {

// The Demo is hardware that needs no board. It has emulated slaves behind ptys, with each output
// wired to an input, and runs on the loop.
class Demo {
public:
    static Result<Demo> create();
    Demo(Demo&&) noexcept;
    ~Demo();

    // Returns a configuration for the emulated slaves, with no listener.
    static std::string_view config();
    // Returns the path that the configuration must be parsed under, so that it finds the ptys.
    std::string config_path() const;

private:
    struct Bench;
    explicit Demo(std::unique_ptr<Bench> bench);

    std::unique_ptr<Bench> bench_;
};

} // namespace vaiod
