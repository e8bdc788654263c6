#pragma once

#include <optional>
#include <string>

#include "hal/io/fd.h"
#include "hal/io/loop.h"

namespace vaiod {

// Calls back when the kernel adds, changes or removes a device of `subsystem` ("gpio", "pwm"), so
// that a driver with nothing to poll still learns of it. Silent where the kernel's events are not
// to be had, as in a container: the next access then finds the fault.
class Hotplug : Pinned {
public:
    Hotplug(std::string_view subsystem, std::function<void()> changed);

private:
    void receive();

    std::string field_;
    std::function<void()> changed_;
    Fd socket_;
    std::optional<Poll> poll_;
};

} // namespace vaiod
