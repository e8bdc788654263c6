#include "hal/io/can.h"

#include <cstring>
#include <mutex>

#include <fcntl.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <sys/socket.h>

namespace vaiod {
namespace {

// Nothing tells when the interface's queue has room again, so a full one is tried on a timer. Its
// 10 frames last about a millisecond on the fastest bus.
constexpr Duration shortest_pause = 500us;
constexpr Duration longest_pause = 16ms;

bool set_option(int fd, int level, int option, int value) {
    return setsockopt(fd, level, option, &value, sizeof value) == 0;
}

can::Frame from_kernel(const can_frame& raw) {
    can::Frame frame{.id = raw.can_id & CAN_EFF_MASK,
                     .extended = (raw.can_id & CAN_EFF_FLAG) != 0,
                     .remote = (raw.can_id & CAN_RTR_FLAG) != 0,
                     .length = std::min<uint8_t>(raw.len, CAN_MAX_DLEN)};
    std::memcpy(frame.data.data(), raw.data, frame.length);
    return frame;
}

can_frame to_kernel(const can::Frame& frame) {
    can_frame raw{};
    raw.can_id = frame.id | (frame.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
    raw.len = frame.length;
    std::memcpy(raw.data, frame.data.data(), frame.length);
    return raw;
}

// The frames of one system call.
struct Batch {
    static constexpr int size = 16;

    Batch() {
        for (int i = 0; i < size; ++i) {
            vectors[i] = {&frames[i], sizeof frames[i]};
            messages[i].msg_hdr = {.msg_iov = &vectors[i],
                                   .msg_iovlen = 1,
                                   .msg_control = controls[i],
                                   .msg_controllen = sizeof controls[i]};
        }
    }

    // How many the socket had dropped when frame `i` came.
    uint32_t drops(int i) const {
        uint32_t count = 0;
        const cmsghdr* control = CMSG_FIRSTHDR(&messages[i].msg_hdr);
        if (control && control->cmsg_type == SO_RXQ_OVFL)
            std::memcpy(&count, CMSG_DATA(control), sizeof count);
        return count;
    }

    can_frame frames[size];
    iovec vectors[size];
    mmsghdr messages[size];
    alignas(cmsghdr) char controls[size][CMSG_SPACE(sizeof(uint32_t))];
};

} // namespace

// What the workers use.
struct CanPort::Opener {
    Opener(CanSettings settings, std::vector<can::Filter> filters)
        : interface(std::move(settings)), filters(std::move(filters)) {}

    // Blocks for as long as any network interface is being configured.
    bool apply_filters(int fd) {
        std::unique_lock lock(mutex);
        std::vector<can::Filter> wanted = filters;
        lock.unlock();
        std::vector<can_filter> raw;
        for (const can::Filter& filter : can::condense(std::move(wanted), CAN_RAW_FILTER_MAX))
            raw.push_back(
                {filter.id | (filter.extended ? CAN_EFF_FLAG : 0), filter.mask | CAN_EFF_FLAG});
        return setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, raw.data(),
                          raw.size() * sizeof(can_filter)) == 0;
    }

    Result<Fd> open() {
        const Result<int> index = interface.prepare();
        if (!index)
            return index.error();
        Fd fd(socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
        const sockaddr_can address{.can_family = AF_CAN, .can_ifindex = *index};
        if (!fd || !apply_filters(fd.get()) ||
            !set_option(fd.get(), SOL_CAN_RAW, CAN_RAW_ERR_FILTER, CAN_ERR_BUSOFF | CAN_ERR_CRTL) ||
            !set_option(fd.get(), SOL_SOCKET, SO_RXQ_OVFL, 1) ||
            !set_option(fd.get(), SOL_SOCKET, SO_RCVBUF, 1 << 20) ||
            bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
            return interface.fault(errno);
        // A bus-off just before the socket was bound has sent it no error frame.
        const Result<int> still = interface.prepare();
        if (!still)
            return still.error();
        return fd;
    }

    CanInterface interface;
    std::mutex mutex; // of the filters
    std::vector<can::Filter> filters;
};

CanPort::CanPort(User& user, Node& node, CanSettings settings, std::vector<can::Filter> filters)
    : user_(user), received_(node.counters["frames_received"]), sent_(node.counters["frames_sent"]),
      dropped_(node.counters["frames_dropped"]), overruns_(node.counters["overruns"]),
      unsent_(node.counters["frames_unsent"]), bus_offs_(node.counters["bus_offs"]),
      opener_(std::make_shared<Opener>(std::move(settings), std::move(filters))),
      link_(*this, [opener = opener_] { return opener->open(); }) {}

void CanPort::set_filters(std::vector<can::Filter> filters) {
    if (filters == opener_->filters)
        return;
    {
        const std::lock_guard lock(opener_->mutex);
        opener_->filters = std::move(filters);
    }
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
    // The link may close its descriptor meanwhile.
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
    refilter();
    user_.can_opened();
}

void CanPort::link_lost(const Error& why) {
    retry_.stop();
    send_error_ = 0;
    user_.can_lost(why);
    while (!queue_.empty()) {
        const uint64_t tag = queue_.front().tag;
        queue_.pop_front();
        ++unsent_;
        user_.can_sent(tag, why.as(Cause::link_lost));
    }
}

void CanPort::link_ready(unsigned /*events*/) {
    Batch batch;
    const int count = recvmmsg(link_.fd(), batch.messages, Batch::size, 0, nullptr);
    if (count < 0 && errno != EAGAIN && errno != EINTR)
        return link_.fail(opener_->interface.fault(errno));
    const Time time = now();
    for (int i = 0; i < count && is_open(); ++i) {
        const uint32_t drops = batch.drops(i);
        dropped_ += drops - std::exchange(socket_drops_, drops);
        const can_frame& raw = batch.frames[i];
        if (raw.can_id & CAN_ERR_FLAG) {
            handle_error_frame(raw.can_id, raw.data[1]);
            continue;
        }
        ++received_;
        user_.can_received(from_kernel(raw), time);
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

bool CanPort::transmit(const can::Frame& frame) {
    if (send_error_)
        return false;
    const can_frame raw = to_kernel(frame);
    if (::send(link_.fd(), &raw, sizeof raw, 0) >= 0) {
        ++sent_;
        return true;
    }
    if (errno != ENOBUFS && errno != EAGAIN && errno != EINTR)
        send_error_ = errno;
    return false;
}

Error CanPort::congestion() {
    ++unsent_;
    return failure("Could not send on {}: its queue stays full", opener_->interface.name())
        .advise("check that another node is on the bus at this bit rate, or send less")
        .as(Cause::silent);
}

Result<CanPort::Sent> CanPort::send(const can::Frame& frame, uint64_t tag) {
    assert(frame.length <= frame.data.size());
    if (!is_open())
        return code_failure(ENETDOWN, "send on " + opener_->interface.name()).as(Cause::link_lost);
    if (queue_.empty() && transmit(frame))
        return Sent::taken;
    if (queue_.size() == longest_queue)
        return congestion();
    queue_.push_back({frame, tag, now() + longest_wait});
    if (!retry_.active())
        retry_.start(pause_ = shortest_pause);
    return Sent::queued;
}

bool CanPort::cancel(uint64_t tag) {
    return std::erase_if(queue_, [tag](const Queued& queued) { return queued.tag == tag; }) > 0;
}

void CanPort::flush() {
    const Time time = now();
    pause_ = std::min(pause_ * 2, longest_pause);
    while (!queue_.empty()) {
        const bool late = queue_.front().deadline <= time;
        if (!late && !transmit(queue_.front().frame))
            break;
        if (!late)
            pause_ = shortest_pause;
        const uint64_t tag = queue_.front().tag;
        queue_.pop_front();
        user_.can_sent(tag, late ? congestion() : Error{});
    }
    if (send_error_)
        link_.fail(opener_->interface.fault(send_error_));
    else
        retry_.start_at(queue_.empty() ? never : time + pause_);
}

} // namespace vaiod
