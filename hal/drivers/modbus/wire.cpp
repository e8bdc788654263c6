// libmodbus cannot skip a late reply or an echo, ask unit 255 over RTU, or use a descriptor past
// 1023. So this file matches replies to requests itself.

#include "hal/drivers/modbus/wire.h"

#include <algorithm>
#include <cstring>
#include <thread>

#include <poll.h>
#include <sys/socket.h>

namespace vaiod::modbus {
namespace {

constexpr size_t longest_packet = 260;

Error damage() {
    return {"the reply is damaged; check the baud rate, the parity and the termination", EBADMSG,
            Trouble::silent};
}

Error lost(int code) {
    return {code == EPROTO ? R"(that is no Modbus TCP reply; some gateways need framing = "rtu")"
                           : std::strerror(code),
            code, Trouble::link_lost};
}

// Input that waits is seen even after the deadline, which may have passed while the thread did not
// run.
bool wait_for_input(int fd, Time deadline) {
    pollfd watched{.fd = fd, .events = POLLIN};
    return wait_for_socket(fd, POLLIN, deadline) || poll(&watched, 1, 0) > 0;
}

} // namespace

Error Wire::open() {
    Result<Fd> opened = settings_.tcp
                            ? connect_tcp(*settings_.tcp, std::max<Duration>(settings_.timeout, 2s))
                            : open_serial(settings_.serial);
    if (!opened)
        return opened.error();
    fd_ = std::move(*opened);
    input_.clear();
    replies_ = 0;
    unanswered_since_ = never;
    is_stale_ = false;
    echoes_ = settings_.tcp ? std::optional(false) : std::nullopt;
    last_heard_ = now();
    paused_until_ = std::max(paused_until_, last_heard_ + settings_.connect_pause);
    return {};
}

void Wire::close() {
    if (fd_)
        discard_output(fd_.get());
    fd_ = {};
}

Error Wire::reopen() {
    close();
    const Error error = open();
    return error ? lost(error.code ? error.code : EHOSTUNREACH) : error;
}

bool Wire::is_hung_up() const {
    pollfd watched{.fd = fd_.get(), .events = POLLRDHUP};
    return poll(&watched, 1, 0) > 0;
}

// Some servers close a connection after each reply, and some once it is idle. Neither is a fault. A
// server that has restarted resets the connection instead of closing it.
bool Wire::may_have_closed_routinely() const {
    char byte = 0;
    return settings_.tcp &&
           (replies_ == 1 ||
            (last_heard_ < now() - 1s && recv(fd_.get(), &byte, 1, MSG_PEEK | MSG_DONTWAIT) == 0));
}

Error Wire::check() {
    if (!is_hung_up() || (may_have_closed_routinely() && !reopen()))
        return {};
    return code_failure(settings_.tcp ? ECONNRESET : ENODEV, "use " + settings_.address())
        .as(Trouble::link_lost);
}

void Wire::pause() const {
    std::this_thread::sleep_for(paused_until_ - now());
}

Error Wire::ask(const Frame& request) {
    if (is_stale_ || (may_have_closed_routinely() && is_hung_up()))
        if (Error error = reopen())
            return error;
    Error error = ask_once(request);
    // A server that closes after each reply may have done so while this request was on its way.
    if ((error.code == ECONNRESET || error.code == EPIPE) && replies_ == 1) {
        if (error = reopen(); !error)
            error = ask_once(request);
        // The write was withdrawn before its second try, but the first may have arrived.
        if (error.trouble == Trouble::interrupted)
            return lost(ECONNRESET).as(Trouble::silent);
    }
    if (error.trouble != Trouble::silent)
        return error;
    urgent_misses_ += master_.is_urgent;
    if (!settings_.tcp)
        return error;

    // A timeout leaves the connection open, since other units may be behind it. But a server that
    // has forgotten it may answer on a new one, and the kernel must not deliver a failed write
    // later.
    is_stale_ = (master_.is_urgent && urgent_misses_ == 1) ||
                unanswered_since_ < now() - 5s - 3 * settings_.timeout;
    return !is_read(request) && is_stalled(fd_.get()) ? error.as(Trouble::link_lost) : error;
}

Error Wire::ask_once(const Frame& request) {
    return settings_.is_rtu ? ask_with_crc(request) : ask_with_header(request);
}

Error Wire::ask_with_header(const Frame& request) {
    if (Error error = send(request, with_tcp_header(request, ++transaction_)))
        return error;
    const Time deadline = asked_at_ + settings_.timeout;
    for (bool in_time = true; in_time && wait_for_reply(deadline);) {
        in_time = now() < deadline;
        // After half a reply, the start of the next cannot be found.
        if (const Error error = receive(tcp_header_size, 0, now() + settings_.timeout))
            return error.trouble == Trouble::link_lost ? error : lost(EPROTO);
        // Of the header, only the transaction counts. Some devices get the length wrong.
        if (load_be(Bytes(reply_).first(2)) != transaction_)
            continue;
        reply_.erase(reply_.begin(), reply_.begin() + tcp_header_size);
        return answers(reply_, request) ? Error{} : lost(EPROTO);
    }
    return silence();
}

// The echo of function 5 or 6 is the same as its reply, and that of a read of 17 to 24 bits can
// pass for one. So until it is known whether there is an echo, another read goes first.
Error Wire::ask_with_crc(const Frame& request) {
    if (echoes_)
        return exchange(request, *echoes_);
    const bool reveals_echo = is_read(request) && reply_size(request) != request.size();
    const Frame probe = reveals_echo
                            ? request
                            : read_request(request[0], table_of(request), address_of(request), 1);
    Error error = exchange(probe, false);
    if (error.code == EBADMSG)
        error = exchange(probe, true);
    // The request follows even if the probe got no reply, since the unit may ignore reads. An echo
    // would have come all the same.
    if (!reveals_echo && (!error || error.code == ETIMEDOUT))
        error = exchange(request, echoes_.value_or(false));
    if (!error && !echoes_)
        echoes_ = false;
    return error;
}

Error Wire::exchange(const Frame& request, bool echoes) {
    Time& guarded_until = guarded_until_[request[0]];
    if (master_.is_urgent)
        guarded_until = std::min(guarded_until, asked_at_ + urgent_patience());
    const Frame packet = with_crc(request);
    if (Error error = wait_for_quiet(guarded_until); error || (error = send(request, packet)))
        return error;

    const Time deadline = asked_at_ + time_of(reply_size(request) + crc_size) + settings_.timeout;
    Error error = echoes ? skip_echo(packet, deadline) : Error{};
    while (!error) {
        const bool in_time = now() < deadline;
        error = wait_for_reply(deadline) ? receive(0, crc_size, deadline) : silence();
        if (error)
            break;
        const bool is_intact = has_right_crc(reply_);
        // A reply from another unit is a late one, and is skipped.
        const bool is_ours = reply_[0] == request[0];
        reply_.resize(reply_.size() - crc_size);
        if (is_intact && is_ours && answers(reply_, request))
            return {};
        if (!is_intact || is_ours || !in_time)
            error = damage();
    }

    // After damage the true reply may still be on its way, and the next request would hit it.
    if (error.code == EBADMSG)
        last_heard_ = deadline;
    else if (error.trouble == Trouble::silent)
        guarded_until = deadline + settings_.timeout;
    // A request that is stuck in the port must not go out after its failure has been reported.
    discard_output(fd_.get());
    return error;
}

Error Wire::skip_echo(const Frame& packet, Time deadline) {
    if (!wait_for_input(fd_.get(), deadline))
        return silence();
    if (Error error = fill(packet.size(), deadline))
        return error;
    if (!std::equal(packet.begin(), packet.end(), input_.begin()))
        return damage();
    input_.erase(input_.begin(), input_.begin() + std::ssize(packet));
    echoes_ = true;
    return {};
}

// Drops what comes in, until the line has been idle for the gap that parts two frames.
Error Wire::wait_for_quiet(Time not_before) {
    const Duration gap = settings_.tcp ? 0s : std::max<Duration>(time_of(7) / 2, 1750us);
    const Time give_up =
        std::max({now(), not_before, last_heard_}) + settings_.timeout + time_of(longest_packet);
    for (input_.clear(); wait_for_input(fd_.get(), std::max(last_heard_ + gap, not_before));
         input_.clear()) {
        if (Error error = read_some())
            return error;
        if (last_heard_ > give_up)
            return {"the line is never idle; check its bias resistors, and that it has no other "
                    "master",
                    EBUSY, Trouble::silent};
    }
    return {};
}

Error Wire::send(const Frame& request, const Frame& packet) {
    pause();
    if (Error error = is_read(request) ? Error{} : master_.withdrawal())
        return error;
    ++master_.requests;
    const ssize_t sent = settings_.tcp
                             ? ::send(fd_.get(), packet.data(), packet.size(), MSG_NOSIGNAL)
                             : write(fd_.get(), packet.data(), packet.size());
    if (sent != std::ssize(packet))
        return lost(sent < 0 ? errno : EAGAIN);
    asked_at_ = last_heard_ = now() + time_of(packet.size());
    paused_until_ = asked_at_ + settings_.pause;
    unanswered_since_ = std::min(unanswered_since_, asked_at_);
    return {};
}

// Returns how long to wait for a reply while an urgent write waits, or on such a write's first try.
// A stop has time for both waits.
Duration Wire::urgent_patience() const {
    return std::max<Duration>(1s, 2 * slowest_reply_);
}

bool Wire::wait_for_reply(Time deadline) {
    Time until = asked_at_ + urgent_patience();
    while (input_.empty() && !wait_for_input(fd_.get(), std::min(until, deadline))) {
        if (until >= deadline || master_.is_interrupted ||
            (master_.is_urgent && urgent_misses_ == 0))
            return false;
        until = now() + 50ms;
    }
    slowest_reply_ = std::max(slowest_reply_, now() - asked_at_);
    return true;
}

// Moves one whole packet from input_ to reply_.
Error Wire::receive(size_t header_size, size_t trailer_size, Time deadline) {
    if (Error error = fill(header_size + 3, deadline))
        return error;
    const size_t size = measure_reply(Bytes(input_).subspan(header_size));
    if (size == 0)
        return damage();
    if (Error error = fill(header_size + size + trailer_size, deadline))
        return error;
    const auto end = input_.begin() + static_cast<ptrdiff_t>(header_size + size + trailer_size);
    reply_.assign(input_.begin(), end);
    input_.erase(input_.begin(), end);
    ++replies_;
    unanswered_since_ = never;
    urgent_misses_ = 0;
    return {};
}

Error Wire::fill(size_t size, Time deadline) {
    while (input_.size() < size)
        if (Error error = wait_for_input(fd_.get(), deadline) ? read_some() : damage())
            return error;
    return {};
}

Error Wire::read_some() {
    uint8_t block[longest_packet];
    const ssize_t size = read(fd_.get(), block, sizeof block);
    if (size <= 0)
        return lost(size < 0 ? errno : settings_.tcp ? ECONNRESET : ENODEV);
    input_.insert(input_.end(), block, block + size);
    last_heard_ = std::max(last_heard_, now());
    paused_until_ = std::max(paused_until_, now() + settings_.pause);
    return {};
}

Error Wire::silence() const {
    return {fmt::format("no reply within {}; check the device's power, wiring{}",
                        to_string(settings_.timeout),
                        settings_.tcp ? " and unit" : ", unit, baud rate and parity"),
            ETIMEDOUT, Trouble::silent};
}

Duration Wire::time_of(size_t characters) const {
    const SerialSettings& serial = settings_.serial;
    const unsigned bits = 9 + (serial.parity != Parity::none) + serial.stop_bits;
    return settings_.tcp ? 0s
                         : Duration(1s) * static_cast<int64_t>(characters * bits) / serial.baud;
}

} // namespace vaiod::modbus
