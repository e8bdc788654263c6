#include "server/net/connection.h"

#include <cstring>
#include <utility>

#include <fcntl.h>
#include <sys/socket.h>

#include "proto/vaio.h"

namespace vaiod {

Connection::Connection(Fd socket, const Certificate& certificate, Handshaker& handshaker,
                       std::function<void()> ready)
    : socket_(std::move(socket)),
      tls_(certificate ? std::make_unique<Tls>(certificate, socket_.get()) : nullptr),
      handshaker_(handshaker), ready_(std::move(ready)) {}

Connection::~Connection() {
    if (step_)
        step_->done = nullptr;
}

Fd Connection::hang_up() {
    poll_.watch(0);
    if (step_) {
        step_->socket = std::move(socket_);
        return Fd(fcntl(step_->socket.get(), F_DUPFD_CLOEXEC, 0));
    }
    // Only a client that got everything is told that the end is in order.
    if (tls_ && !gone_ && out.empty())
        tls_->say_goodbye();
    return std::move(socket_);
}

std::string Connection::fault() const {
    if (tls_ && tls_->fault())
        return std::string("TLS failed: ") + tls_->fault();
    return silent_ ? "it is unreachable, or has stopped reading" : "";
}

void Connection::lose(int error) {
    gone_ = true;
    silent_ = silent_ || error == ETIMEDOUT || error == EHOSTUNREACH || error == ENETUNREACH;
}

void Connection::wake(unsigned events) {
    gone_ = gone_ || events & Poll::broken;
    shut_down_ = shut_down_ || events & Poll::shut_down;
    blocked_ = blocked_ && !(events & Poll::writable);
    is_readable_ = is_readable_ || events & Poll::readable || (tls_ && tls_->needs_room());
    // While its owner waits for a slice, the socket would be reported on every turn.
    if (std::exchange(is_waiting_, true))
        poll_.watch(0);
    ready_();
}

void Connection::shake_hands() {
    step_ = std::make_shared<Handshaker::Step>();
    step_->tls = std::move(tls_);
    step_->done = [this] {
        tls_ = std::move(std::exchange(step_, nullptr)->tls);
        is_readable_ = !tls_->is_shaking();
        ready_();
    };
    handshaker_.add(step_);
}

// This reads once a turn, so that a flood delays no other client.
void Connection::receive() {
    if (!std::exchange(is_readable_, false) || step_)
        return;
    if (tls_ && tls_->is_shaking())
        return shake_hands();
    received_ -= taken_;
    if (const size_t start = std::exchange(taken_, 0); received_ != 0)
        std::memmove(in_, in_ + start, received_);
    if (input_ended_ || received_ == sizeof in_)
        return;
    const size_t room = sizeof in_ - received_;
    const ssize_t size =
        tls_ ? tls_->receive(in_ + received_, room) : recv(socket_.get(), in_ + received_, room, 0);
    if (size > 0) {
        received_ += static_cast<size_t>(size);
    } else if (size == 0 || errno != EAGAIN || gone_) {
        input_ended_ = true;
        if (size < 0)
            lose(errno);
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
                        std::string_view(rest.data(), length)};
    }
    return std::nullopt;
}

void Connection::send() {
    if (!gone_ && !blocked_ && !out.empty() && can_send()) {
        const ssize_t size =
            tls_ ? tls_->send(out) : ::send(socket_.get(), out.data(), out.size(), MSG_NOSIGNAL);
        if (size == std::ssize(out))
            out.clear();
        else if (size >= 0)
            out.erase(0, static_cast<size_t>(size));
        else if (errno != EAGAIN)
            lose(errno);
        blocked_ = !out.empty();
    }
    if (gone_)
        out.clear();
    if (out.empty() && out.capacity() > 4 * backlog)
        out.shrink_to_fit();
}

// A peer that has closed its socket answers data with a reset. One that still reads does not see
// this byte, since it is out of band. A second one could push the first into its stream.
void Connection::probe() {
    if (!gone_ && out.empty() && !std::exchange(probed_, true))
        ::send(socket_.get(), " ", 1, MSG_OOB | MSG_NOSIGNAL);
}

void Connection::wait(bool has_more) {
    is_waiting_ = false;
    if (step_)
        return poll_.watch(0);
    const bool wants_input = !input_ended_ && received_ - taken_ < sizeof in_;
    const bool wants_room =
        (can_send() && (has_more || !out.empty())) || (wants_input && tls_ && tls_->needs_room());
    if (wants_input && tls_ && tls_->has_input())
        drain_.start(0s);
    if (!gone_)
        return poll_.watch(Poll::broken |
                           (wants_input         ? +Poll::readable
                            : has_input_ended() ? 0U
                                                : +Poll::shut_down) |
                           (wants_room ? +Poll::writable : 0U));
    // A hang-up would be reported on every turn, even while a command waits for its device.
    poll_.watch(0);
    if (has_more || wants_input)
        drain_.start(0s);
}

} // namespace vaiod
