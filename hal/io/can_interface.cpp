// libsocketcan prints to standard error whenever a call fails, and loses errno in doing so. So this
// file first asks the kernel directly whether a call can succeed, and only then makes it.

#include "hal/io/can_interface.h"

#include <cstdlib>
#include <mutex>
#include <thread>

#include <libsocketcan.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "hal/io/clock.h"
#include "hal/io/fd.h"

namespace vaiod {
namespace {

// The kernel may take a second to put a link into service, and drops frames silently until then.
constexpr Duration carrier_wait = 1500ms;

// This is IFF_ECHO, whose header clashes with the C library's.
constexpr unsigned echo_flag = 1U << 18;

// Devices that share an interface must not configure it at the same time.
std::mutex configuring;

Fd route_socket() {
    return Fd(socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE));
}

rtattr* find_attribute(void* first, int size, unsigned type) {
    for (auto* item = static_cast<rtattr*>(first); RTA_OK(item, size); item = RTA_NEXT(item, size))
        if ((item->rta_type & NLA_TYPE_MASK) == type)
            return item;
    return nullptr;
}

bool is_controller(nlmsghdr& link) {
    rtattr* info = find_attribute(IFLA_RTA(NLMSG_DATA(&link)), IFLA_PAYLOAD(&link), IFLA_LINKINFO);
    rtattr* kind =
        info ? find_attribute(RTA_DATA(info), RTA_PAYLOAD(info), IFLA_INFO_KIND) : nullptr;
    return kind && std::string_view(static_cast<char*>(RTA_DATA(kind))) == "can";
}

} // namespace

Error CanInterface::fault(int code) const {
    Error error = code_failure(code, "use " + name());
    if (code == ENODEV || code == ENXIO)
        return error.advise("plug the adapter in, or look its name up with `ip link`");
    if (code == ENETDOWN && !settings_.bitrate)
        return error.advise("bring it up with `ip link`, or give the device a bitrate");
    if (code == ENETDOWN)
        return error.advise("if this repeats, stop the program that takes it down");
    if (code == EAFNOSUPPORT || code == EPROTONOSUPPORT)
        return error.advise("load the kernel module can_raw");
    return error;
}

Error CanInterface::bus_off() const {
    return failure("Could not use {}: the controller is bus-off", name())
        .advise("check the bit rate, the wiring and the termination");
}

Result<CanInterface::Status> CanInterface::query() const {
    const Fd route = route_socket();
    if (!route)
        return fault(errno);
    struct {
        nlmsghdr header;
        ifinfomsg link;
    } request{
        {.nlmsg_len = sizeof request, .nlmsg_type = RTM_GETLINK, .nlmsg_flags = NLM_F_REQUEST},
        {.ifi_index = static_cast<int>(if_nametoindex(name().c_str()))}};
    if (!request.link.ifi_index || send(route.get(), &request, sizeof request, 0) < 0)
        return fault(errno);

    alignas(nlmsghdr) char buffer[16384];
    const ssize_t size = recv(route.get(), buffer, sizeof buffer, 0);
    if (size < 0)
        return fault(errno);
    auto* reply = reinterpret_cast<nlmsghdr*>(buffer);
    if (!NLMSG_OK(reply, static_cast<size_t>(size)) || reply->nlmsg_type != RTM_NEWLINK)
        return fault(ENODEV);
    const auto* link = static_cast<ifinfomsg*>(NLMSG_DATA(reply));
    if (link->ifi_type != ARPHRD_CAN)
        return failure("Could not use {}: it is not a CAN interface", name())
            .advise("look the right name up with `ip link`");
    return Status{link->ifi_index, link->ifi_flags, is_controller(*reply)};
}

// Setting the state that the link is in changes nothing, and tells whether we may configure it.
Error CanInterface::set_up(bool up) const {
    const Fd route = route_socket();
    ifreq request{};
    name().copy(request.ifr_name, IFNAMSIZ - 1);
    if (!route || ioctl(route.get(), SIOCGIFFLAGS, &request) < 0)
        return fault(errno);
    request.ifr_flags = up ? request.ifr_flags | IFF_UP : request.ifr_flags & ~IFF_UP;
    if (ioctl(route.get(), SIOCSIFFLAGS, &request) == 0)
        return {};
    Error error = os_failure("configure {}", name());
    if (error.code == EPERM)
        return error.advise("give vaiod CAP_NET_ADMIN, or set the link up with `ip link`");
    return error;
}

// A controller makes the nearest rate that its clock allows. CAN tolerates an error of about 1 %.
bool CanInterface::has_bitrate() const {
    can_bittiming timing{};
    return can_get_bittiming(name().c_str(), &timing) == 0 &&
           std::llabs(int64_t{timing.bitrate} - settings_.bitrate) * 100 <= settings_.bitrate;
}

Error CanInterface::configure(const Status& status) {
    const bool up = status.flags & IFF_UP;
    if (!status.has_controller)
        return up ? Error{} : set_up(true);
    if (up && has_bitrate()) {
        // A refusal of the bit rate was not real if another program was bringing the link up.
        refusing_index_ = 0;
        return {};
    }
    if (status.index != refusing_index_) {
        if (Error error = set_up(false))
            return error;
        if (can_set_bitrate(name().c_str(), settings_.bitrate) == 0 && has_bitrate())
            return set_up(true);
        refusing_index_ = status.index;
    }
    return failure("Could not set {} to {} bit/s: the controller cannot make that rate", name(),
                   settings_.bitrate)
        .advise("correct the bitrate, or leave it out and set the link up with `ip link`");
}

Error CanInterface::recover() const {
    int state = 0;
    if (can_get_state(name().c_str(), &state) < 0 || state != CAN_STATE_BUS_OFF)
        return {};
    // If the link has a restart time, the kernel restarts it and lets nobody else do so.
    uint32_t restart_ms = 0;
    if (can_get_restart_ms(name().c_str(), &restart_ms) < 0 || restart_ms > 0)
        return bus_off();
    if (set_up(true))
        return bus_off().advise("to have it restarted, give vaiod CAP_NET_ADMIN or the link a "
                                "restart-ms");
    return restart();
}

// Taking the link down and up works with every driver. A restart request crashes some kernels if
// the driver has no restart of its own.
Error CanInterface::restart() const {
    if (Error error = set_up(false))
        return error;
    return set_up(true);
}

Error CanInterface::purge() const {
    const std::lock_guard lock(configuring);
    const Result<Status> status = query();
    return status && (status->flags & IFF_UP) ? restart() : status.error();
}

Result<CanInterface::Traits> CanInterface::prepare() {
    std::unique_lock lock(configuring);
    Result<Status> status = query();
    if (!status)
        return status.error();
    const bool was_up = status->flags & IFF_UP;
    if (Error error = settings_.bitrate ? configure(*status) : Error{})
        return error;
    if (Error error = status->has_controller ? recover() : Error{})
        return error;
    const bool may_purge = settings_.bitrate && !set_up(true);
    lock.unlock();

    for (const Time end = now() + carrier_wait; now() < end; std::this_thread::sleep_for(20ms)) {
        status = query();
        if (!status)
            return status.error();
        if (!(status->flags & IFF_UP))
            return fault(ENETDOWN);
        if (status->flags & IFF_RUNNING)
            return Traits{status->index, (status->flags & echo_flag) != 0, was_up, may_purge};
    }
    return failure("Could not use {}: it has no carrier", name()).advise("check the adapter");
}

} // namespace vaiod
