#include "server/connection.h"

#include <cstring>
#include <utility>

#include <sys/socket.h>

#include "proto/vaio.h"

namespace vaiod {

Connection::Connection(Fd socket, std::function<void()> ready)
    : socket_(std::move(socket)), ready_(std::move(ready)) {}

void Connection::wake(unsigned events) {
    gone_ = gone_ || events & Poll::broken;
    blocked_ = blocked_ && !(events & Poll::writable);
    if (events & Poll::readable)
        receive();
    ready_();
}

// One read a turn, so that a flood delays no other client.
void Connection::receive() {
    received_ -= taken_;
    std::memmove(in_, in_ + std::exchange(taken_, 0), received_);
    if (input_ended_ || received_ == sizeof in_)
        return;
    const ssize_t size = recv(socket_.get(), in_ + received_, sizeof in_ - received_, 0);
    if (size > 0) {
        received_ += static_cast<size_t>(size);
    } else if (size == 0 || errno != EAGAIN || gone_) {
        input_ended_ = true;
        gone_ = gone_ || size < 0;
    }
}

std::optional<Connection::Line> Connection::take_line() {
    while (taken_ != received_) {
        const std::string_view rest(in_ + taken_, received_ - taken_);
        const size_t length = std::min(rest.find('\n'), rest.size());
        const bool ends = length < rest.size();
        const bool too_long = length >= vaio::longest_line;
        if (!ends && !too_long && !skipping_ && !input_ended_)
            break;
        taken_ += length + ends;
        if (!std::exchange(skipping_, !ends))
            return Line{too_long ? Line::too_long
                        : ends   ? Line::whole
                                 : Line::cut_short,
                        rest.substr(0, length)};
    }
    return std::nullopt;
}

void Connection::send() {
    if (!gone_ && !blocked_ && !out.empty()) {
        const ssize_t size = ::send(socket_.get(), out.data(), out.size(), MSG_NOSIGNAL);
        gone_ = size < 0 && errno != EAGAIN;
        out.erase(0, size < 0 ? 0 : static_cast<size_t>(size));
        blocked_ = !out.empty();
    }
    if (gone_)
        out.clear();
    if (out.empty() && out.capacity() > 4 * backlog)
        out.shrink_to_fit();
}

void Connection::rest(bool again) {
    const bool wants_input = !input_ended_ && received_ - taken_ < sizeof in_;
    if (!gone_)
        return poll_.watch(Poll::broken | (wants_input ? +Poll::readable : 0U) |
                           (again || !out.empty() ? +Poll::writable : 0U));
    // A hang-up would be reported on every turn, even while a command waits for its device.
    poll_.watch(0);
    if (again || wants_input)
        drain_.start(0s);
}

} // namespace vaiod
