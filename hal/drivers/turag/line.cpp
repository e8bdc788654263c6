#include "hal/drivers/turag/line.h"

#include <algorithm>

#include <poll.h>

namespace vaiod::turag {
namespace {

using State = Exchange::Reply::State;

constexpr size_t bits_per_byte = 10;
// The gap between packets has two spare bits, since a device's own timer may run a little slow.
constexpr size_t gap_bits = idle_bits + 2;

} // namespace

Line::Line(SerialSettings settings, Duration timeout)
    : settings_(std::move(settings)), timeout_(timeout) {}

Error Line::open() {
    Result<Fd> port = open_serial(settings_);
    if (!port)
        return port.error();
    port_ = std::move(*port);
    last_heard_ = now();
    return {};
}

void Line::close() {
    if (port_)
        discard_output(port_.get());
    port_ = {};
}

Result<Bytes> Line::ask(uint8_t address, Checksum kind, const Request& request) {
    const Exchange exchange(address, kind, request);
    Time& guarded_until = guarded_until_[static_cast<size_t>(kind)][address];
    if (Error error = wait_for_quiet(guarded_until))
        return error;
    // A write's later request only reads the value back.
    if (Error error = requests == 0 ? withdrawal() : Error{})
        return error;
    if (Error error = send(exchange.packet()))
        return error;

    // Even after damage the true reply may be on its way, so only the deadline ends the wait.
    const size_t bytes = exchange.packet().size() + exchange.reply_packet_size();
    const Time deadline = now() + time_of(bytes * bits_per_byte + idle_bits) + timeout_;
    State state = State::awaited;
    for (bool in_time = true; in_time;) {
        const Result<bool> heard = receive(deadline);
        if (!heard)
            return heard.error();
        in_time = *heard && last_heard_ < deadline;
        if (state == State::damaged)
            continue;
        const Exchange::Reply reply = exchange.find_reply({input_.data(), input_size_});
        if (reply.state == State::complete)
            return reply.data;
        state = input_size_ < input_.size() ? reply.state : State::damaged;
    }

    // A request that is stuck in the port must not go out after its failure has been reported.
    discard_output(port_.get());
    guarded_until = deadline + timeout_;
    if (state == State::awaited)
        return failure("Could not get a reply on {} within {}; check the device's power, wiring, "
                       "address and baud rate",
                       settings_.path, to_string(timeout_))
            .as(Trouble::silent);
    return Error{fmt::format("Could not get an intact reply on {}; check the baud rate and the "
                             "termination, and that no two devices share the address",
                             settings_.path),
                 EBADMSG, Trouble::silent};
}

Result<bool> Line::announce(Checksum kind, const Request& request) {
    const Exchange exchange(broadcast_address, kind, request);
    const Bytes packet = exchange.packet();
    if (Error error = wait_for_quiet())
        return error;
    if (Error error = send(packet))
        return error;
    const Time deadline = now() + time_of(packet.size() * bits_per_byte + idle_bits) + timeout_;
    do {
        if (const Result<bool> heard = receive(deadline); !heard)
            return heard.error();
    } while (now() < deadline);
    const Bytes heard(input_.data(), input_size_);
    return !heard.empty() && !std::equal(heard.begin(), heard.end(), packet.begin(), packet.end());
}

Error Line::wait_for_quiet(Time not_before) {
    const Time give_up = std::max(now(), not_before) + time_of(gap_bits) + timeout_;
    for (;;) {
        input_size_ = 0;
        const Result<bool> heard = receive(std::max(last_heard_ + time_of(gap_bits), not_before));
        if (!heard || !*heard)
            return heard.error();
        if (last_heard_ > give_up)
            return failure("Could not send on {}: the line is never idle; check its bias "
                           "resistors, and that it has no other master",
                           settings_.path)
                .as(Trouble::silent);
    }
}

// The packet goes out in one write, since a pause would end it.
Error Line::send(Bytes packet) {
    ++requests;
    const ssize_t sent = write(port_.get(), packet.data(), packet.size());
    if (sent == static_cast<ssize_t>(packet.size()))
        return {};
    // A port that has stopped sending still holds earlier requests. Closing it drops them.
    return code_failure(sent < 0 ? errno : EAGAIN, "write to " + settings_.path)
        .as(Trouble::link_lost);
}

Result<bool> Line::receive(Time deadline) {
    if (input_size_ == input_.size())
        input_size_ = 0;
    for (;;) {
        pollfd port{.fd = port_.get(), .events = POLLIN};
        const timespec wait = to_timespec(std::max(deadline - now(), Duration::zero()));
        if (ppoll(&port, 1, &wait, nullptr) == 0)
            return false;
        const ssize_t size = read(port.fd, &input_[input_size_], input_.size() - input_size_);
        if (size > 0) {
            input_size_ += size;
            last_heard_ = now();
            return true;
        }
        if (size == 0 || errno != EAGAIN || port.revents & (POLLERR | POLLHUP))
            return code_failure(size < 0 && errno != EAGAIN ? errno : ENODEV,
                                "read from " + settings_.path)
                .advise("plug the adapter back in")
                .as(Trouble::link_lost);
    }
}

} // namespace vaiod::turag
