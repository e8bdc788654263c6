#include "hal/bus/can_port.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <mutex>

#include <fcntl.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "hal/io/latest.h"

namespace vaiod {
namespace {

bool set_option(int fd, int level, int option, int value) {
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

can::Frame from_kernel(const canfd_frame& raw, size_t size) {
    const bool is_fd = size == CANFD_MTU;
    can::Frame frame{.id = raw.can_id & CAN_EFF_MASK,
                     .extended = (raw.can_id & CAN_EFF_FLAG) != 0,
                     .remote = (raw.can_id & CAN_RTR_FLAG) != 0,
                     .length = std::min<uint8_t>(raw.len, is_fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN),
                     .is_fd = is_fd};
    std::memcpy(frame.data.data(), raw.data, frame.length);
    return frame;
}

// A classic frame is the first CAN_MTU bytes of the result.
canfd_frame to_kernel(const can::Frame& frame) {
    canfd_frame raw{};
    raw.flags = frame.switches_rate ? CANFD_BRS : 0;
    raw.can_id = frame.id | (frame.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
    raw.len = frame.length;
    std::memcpy(raw.data, frame.data.data(), frame.length);
    return raw;
}

// Received holds the frames that one system call returns.
struct Received {
    static constexpr int size = 16;

    Received() {
        for (int i = 0; i < size; ++i) {
            vectors[i] = {&frames[i], sizeof frames[i]};
            messages[i].msg_hdr = {.msg_iov = &vectors[i],
                                   .msg_iovlen = 1,
                                   .msg_control = controls[i],
                                   .msg_controllen = sizeof controls[i]};
        }
    }

    // Returns how many frames the socket had dropped when frame `i` came.
    uint32_t drops(int i) const {
        uint32_t count = 0;
        const cmsghdr* control = CMSG_FIRSTHDR(&messages[i].msg_hdr);
        if (control && control->cmsg_type == SO_RXQ_OVFL)
            std::memcpy(&count, CMSG_DATA(control), sizeof count);
        return count;
    }

    canfd_frame frames[size];
    iovec vectors[size];
    mmsghdr messages[size];
    alignas(cmsghdr) char controls[size][CMSG_SPACE(sizeof(uint32_t))];
};

} // namespace

// The Opener holds the calls that block, and what they share with the loop. Workers run them.
struct CanPort::Opener {
    Opener(CanSettings settings, std::vector<can::Filter> first) : interface(std::move(settings)) {
        filters.set(std::move(first));
    }

    ~Opener() {
        if (owes_purge)
            std::ignore = interface.purge();
    }

    // This blocks for as long as any network interface is being configured.
    bool apply_filters(int fd) {
        std::unique_lock lock(mutex);
        const std::vector<can::Filter> wanted = filters.get();
        lock.unlock();
        std::vector<can_filter> raw;
        const auto add = [&](size_t most, canid_t kind) {
            for (const can::Filter& filter : can::condense(wanted, most))
                raw.push_back({filter.id | kind | (filter.extended ? CAN_EFF_FLAG : 0),
                               filter.mask | CAN_EFF_FLAG | CAN_RTR_FLAG});
        };
        // The kernel looks up the filters for one id's data frames, and tries all others in turn.
        constexpr size_t for_remote_frames = 8;
        add(CAN_RAW_FILTER_MAX - for_remote_frames, 0);
        add(for_remote_frames, CAN_RTR_FLAG);
        return setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, raw.data(),
                          raw.size() * sizeof(can_filter)) == 0;
    }

    Result<Fd> open() {
        if (Error error = owes_purge.exchange(false) ? interface.purge() : Error{})
            return error;
        const Result<CanInterface::Traits> found = interface.prepare();
        if (!found)
            return found.error();
        traits = *found;
        Fd fd(socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
        const sockaddr_can address{.can_family = AF_CAN, .can_ifindex = traits.index};
        if (!fd || !apply_filters(fd.get()) ||
            !set_option(fd.get(), SOL_CAN_RAW, CAN_RAW_ERR_FILTER, CAN_ERR_BUSOFF | CAN_ERR_CRTL) ||
            !set_option(fd.get(), SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, traits.echoes) ||
            !set_option(fd.get(), SOL_CAN_RAW, CAN_RAW_FD_FRAMES, 1) ||
            !set_option(fd.get(), SOL_SOCKET, SO_RXQ_OVFL, 1) ||
            !set_option(fd.get(), SOL_SOCKET, SO_RCVBUF, 1 << 20) ||
            bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
            return interface.fault(errno);
        ifreq request{};
        interface.name().copy(request.ifr_name, IFNAMSIZ - 1);
        has_fd = ioctl(fd.get(), SIOCGIFMTU, &request) == 0 && request.ifr_mtu >= int{CANFD_MTU};
        // A bus-off just before the socket was bound has sent it no error frame.
        const Result<CanInterface::Traits> still = interface.prepare();
        if (!still)
            return still.error();
        return fd;
    }

    CanInterface interface;
    // The loop may read `traits` and `has_fd` while the link is open.
    CanInterface::Traits traits{};
    bool has_fd = false;
    std::atomic<bool> owes_purge = false;
    // Two workers read the filters under this lock. The loop never takes it.
    std::mutex mutex;
    Latest<std::vector<can::Filter>> filters;
};

CanPort::CanPort(User& user, Node& node, CanSettings settings, std::vector<can::Filter> filters)
    : user_(user), received_(node.counters["frames_received"]),
      dropped_(node.counters["frames_dropped"]), overruns_(node.counters["overruns"]),
      bus_offs_(node.counters["bus_offs"]), filters_(std::move(filters)),
      opener_(std::make_shared<Opener>(std::move(settings), filters_)),
      sender_(user, *this, opener_->interface.name(), node.counters["frames_sent"],
              node.counters["frames_unsent"]),
      link_(*this, [opener = opener_] { return opener->open(); }) {}

// Frames that are stuck in the kernel are purged, unless an urgent one would be dropped with them.
CanPort::~CanPort() {
    const std::vector<CanSender::Item> left = sender_.in_kernel();
    if (!left.empty() && sender_.is_stalled() && opener_->traits.may_purge &&
        std::ranges::none_of(left, [](const auto& item) { return item.is_urgent(); }))
        opener_->owes_purge = true;
    // The link's worker must hold the last reference, since destroying the opener can block.
    opener_.reset();
}

void CanPort::set_filters(std::vector<can::Filter> filters) {
    for (const CanSender::Item& item : sender_.in_kernel()) {
        const can::Filter echo{item.frame.id, item.frame.extended};
        if (opener_->traits.echoes && std::ranges::count(filters, echo) == 0)
            filters.push_back(echo);
    }
    if (filters == filters_)
        return;
    filters_ = filters;
    opener_->filters.set(std::move(filters));
    filters_changed_ = true;
    refilter();
}

void CanPort::refilter() {
    if (!filters_changed_ || !is_open() || (filter_worker_ && filter_worker_->busy()))
        return;
    filters_changed_ = false;
    if (!filter_worker_)
        filter_worker_.emplace();
    if (const Error error = filter_worker_->start())
        return link_.fail(error);
    // The worker gets its own descriptor, since the link may close the original meanwhile.
    const auto fd = std::make_shared<Fd>(fcntl(link_.fd(), F_DUPFD_CLOEXEC, 0));
    const auto code = std::make_shared<int>(*fd ? 0 : errno);
    filter_worker_->run(
        [opener = opener_, fd, code] {
            if (*fd && !opener->apply_filters(fd->get()))
                *code = errno;
            *fd = {};
        },
        [this, code] {
            if (*code)
                link_.fail(opener_->interface.fault(*code));
            refilter();
        });
}

void CanPort::link_opened() {
    socket_drops_ = 0;
    sender_.start(opener_->traits.echoes, opener_->traits.was_up);
    refilter();
    user_.can_opened();
}

void CanPort::link_lost(const Error& why) {
    send_error_ = 0;
    user_.can_lost(why);
    sender_.stop(why.trouble == Trouble::silent ? why : why.as(Trouble::link_lost));
}

void CanPort::link_ready(unsigned /*events*/) {
    Received received;
    const int count = recvmmsg(link_.fd(), received.messages, Received::size, 0, nullptr);
    if (count < 0 && errno != EAGAIN && errno != EINTR)
        return link_.fail(opener_->interface.fault(errno));
    const Time time = now();
    for (int i = 0; i < count && is_open(); ++i) {
        const uint32_t drops = received.drops(i);
        dropped_ += drops - std::exchange(socket_drops_, drops);
        const canfd_frame& raw = received.frames[i];
        if (raw.can_id & CAN_ERR_FLAG) {
            handle_error_frame(raw.can_id, raw.data[1]);
            continue;
        }
        if (received.messages[i].msg_hdr.msg_flags & MSG_CONFIRM) {
            sender_.echoed(from_kernel(raw, received.messages[i].msg_len));
            continue;
        }
        ++received_;
        user_.can_received(from_kernel(raw, received.messages[i].msg_len), time);
    }
}

void CanPort::handle_error_frame(uint32_t classes, uint8_t controller_status) {
    if ((classes & CAN_ERR_CRTL) && (controller_status & CAN_ERR_CRTL_RX_OVERFLOW))
        ++overruns_;
    if (classes & CAN_ERR_BUSOFF) {
        ++bus_offs_;
        link_.fail(opener_->interface.bus_off());
    }
}

Error CanPort::send(const CanSender::Item& item) {
    assert(item.frame.length <= item.frame.data.size());
    if (!is_open())
        return code_failure(ENETDOWN, "send on " + opener_->interface.name())
            .as(Trouble::link_lost);
    if (item.frame.is_fd && !opener_->has_fd)
        return failure("Could not send an FD frame on {}: the link is classic CAN",
                       opener_->interface.name())
            .advise("set it up with `ip link` and the words `dbitrate RATE fd on`");
    return sender_.send(item);
}

bool CanPort::transmit(const can::Frame& frame) {
    // A frame waits while the filters change, since the old ones may not pass its echo.
    const bool refiltering = filter_worker_ && filter_worker_->busy();
    if (send_error_ || (refiltering && opener_->traits.echoes))
        return false;
    const canfd_frame raw = to_kernel(frame);
    if (::send(link_.fd(), &raw, frame.is_fd ? CANFD_MTU : CAN_MTU, 0) >= 0)
        return true;
    if (errno != ENOBUFS && errno != EAGAIN && errno != EINTR) {
        send_error_ = errno;
        fail_.schedule();
    }
    return false;
}

void CanPort::fail() {
    if (send_error_)
        link_.fail(opener_->interface.fault(send_error_));
}

// A frame is charged to its socket until the driver has taken it.
bool CanPort::is_drained() const {
    uint32_t memory[SK_MEMINFO_VARS]{};
    socklen_t size = sizeof memory;
    getsockopt(link_.fd(), SOL_SOCKET, SO_MEMINFO, memory, &size);
    return memory[SK_MEMINFO_WMEM_ALLOC] == 0;
}

void CanPort::purge(const Error& why) {
    if (!opener_->traits.may_purge)
        return;
    opener_->owes_purge = true;
    link_.fail(why);
}

} // namespace vaiod
