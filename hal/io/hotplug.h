#pragma once

#include <optional>
#include <string>

#include "hal/io/fd.h"
#include "hal/io/loop.h"

namespace vaiod {

// A Hotplug calls back when the kernel adds, changes or removes a device of `subsystem`, such as
// "gpio", so that a driver with nothing to poll still learns of it. It stays silent where the
// kernel's events are not available, as in a container. The driver's next access then finds the
// fault.
class Hotplug : Pinned {
public:
    Hotplug(std::string_view subsystem, std::function<void()> changed);

private:
    void receive();

    std::string subsystem_field_;
    std::function<void()> changed_;
    Fd socket_;
    std::optional<Poll> poll_;
};

} // namespace vaiod
