#include "hal/io/hotplug.h"

#include <linux/netlink.h>
#include <sys/socket.h>

namespace vaiod {

Hotplug::Hotplug(std::string_view subsystem, std::function<void()> changed)
    : subsystem_field_("SUBSYSTEM=" + std::string(subsystem) + '\0'), changed_(std::move(changed)),
      socket_(socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT)) {
    sockaddr_nl address{};
    address.nl_family = AF_NETLINK;
    // Group 1 has the kernel's own events, not those of udev.
    address.nl_groups = 1;
    if (bind(socket_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0)
        poll_.emplace(socket_.get(), [this](unsigned) { receive(); });
}

void Hotplug::receive() {
    char buffer[4096];
    const ssize_t size = recv(socket_.get(), buffer, sizeof buffer, 0);
    if (size < 0) {
        // ENOBUFS means that events were lost, and one may have been for our subsystem.
        if (errno == ENOBUFS)
            changed_();
        return;
    }
    const std::string_view event(buffer, static_cast<size_t>(size));
    if (event.find(subsystem_field_) != std::string_view::npos)
        changed_();
}

} // namespace vaiod
