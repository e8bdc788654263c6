// libmodbus frames the replies and does the CRC. Matching a reply to its request is done here,
// since the library's own calls cannot skip a late reply or an echo.

#include "hal/drivers/modbus/client.h"

#include <algorithm>

#include <fcntl.h>
#include <modbus.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/select.h>
#include <sys/socket.h>

#include "hal/drivers/modbus/frame.h"

namespace vaiod::modbus {
namespace {

// For a late reply, while an urgent write waits. A stop allows twice this.
constexpr Duration urgent_patience = 1500ms;

const char* meaning_of(Exception exception) {
    switch (exception) {
    case Exception::illegal_function:
        return "the device does not have that function";
    case Exception::illegal_address:
        return "the device has no such address";
    case Exception::illegal_value:
        return "the device does not take that value or quantity";
    case Exception::device_failure:
        return "the device failed to carry it out";
    case Exception::acknowledge:
    case Exception::busy:
        return "the device is busy";
    case Exception::no_gateway_path:
        return "the gateway has no path to the unit";
    case Exception::no_gateway_target:
        return "the unit does not answer the gateway";
    default:
        return "the device refuses";
    }
}

Error refusal(uint8_t code) {
    const int number = MODBUS_ENOBASE + code;
    // After these, a write may still take effect.
    const bool is_open = number == EMBXACK || number == EMBXGPATH || number == EMBXGTAR;
    return {fmt::format("{} (exception {})", meaning_of(Exception{code}), code), number,
            is_open ? Cause::silent : Cause::refused};
}

Error damage() {
    return {"the reply is damaged; check the baud rate, the parity and the termination", EBADMSG,
            Cause::silent};
}

Error lost(int code) {
    return {modbus_strerror(code), code < MODBUS_ENOBASE ? code : EPROTO, Cause::link_lost};
}

// What waits is seen even after the deadline, which may have passed while we did not run.
bool wait_for_input(int fd, Time deadline) {
    pollfd watched{.fd = fd, .events = POLLIN};
    return wait_for_socket(fd, POLLIN, deadline) || poll(&watched, 1, 0) > 0;
}

std::string name_of(const Settings& settings) {
    return settings.tcp ? settings.tcp->text() : settings.serial.path;
}

// libmodbus opens nothing, so the address and line settings that it is given do not matter.
modbus_t* make_context(const Settings& settings) {
    return settings.tcp ? modbus_new_tcp(nullptr, 0) : modbus_new_rtu("unused", 9600, 'N', 8, 1);
}

} // namespace

Exception exception_of(const Error& error) {
    return error.code > MODBUS_ENOBASE ? static_cast<Exception>(error.code - MODBUS_ENOBASE)
                                       : Exception::none;
}

Client::Client(Settings settings, const Master* owner)
    : settings_(std::move(settings)), owner_(owner ? *owner : *this),
      context_(make_context(settings_), modbus_free) {
    static_cast<void>(reserve_descriptor()); // open() tries again
}

Client::~Client() {
    close();
}

// libmodbus uses select(), which overruns the stack with a descriptor of FD_SETSIZE or more.
Error Client::reserve_descriptor() {
    if (fd_)
        return {};
    Fd low(eventfd(0, EFD_CLOEXEC));
    idle_ = Fd(low ? fcntl(low.get(), F_DUPFD_CLOEXEC, 0) : -1);
    if (!idle_)
        return os_failure("reserve a descriptor for Modbus");
    if (low.get() >= FD_SETSIZE)
        return failure("Could not reserve a descriptor for Modbus: all below {} are in use; "
                       "disconnect a client, or restart vaiod",
                       FD_SETSIZE);
    fd_ = std::move(low);
    return {};
}

Error Client::open() {
    if (!context_)
        return code_failure(ENOMEM, "start libmodbus");
    if (Error error = reserve_descriptor())
        return error;
    const Result<Fd> opened =
        settings_.tcp ? connect_tcp(*settings_.tcp, std::max<Duration>(settings_.timeout, 2s))
                      : open_serial(settings_.serial);
    if (!opened)
        return opened.error();
    if (dup3(opened->get(), fd_.get(), O_CLOEXEC) < 0)
        return os_failure("move the descriptor for Modbus");
    modbus_set_socket(context_.get(), fd_.get());
    modbus_set_byte_timeout(context_.get(), 0, 0); // one timeout covers the whole reply
    unanswered_since_ = never;
    echoes_.reset();
    last_heard_ = now();
    return {};
}

void Client::close() {
    if (!fd_)
        return;
    discard_output(fd_.get());
    dup3(idle_.get(), fd_.get(), O_CLOEXEC);
}

Error Client::check() {
    pollfd watched{.fd = fd_.get(), .events = POLLRDHUP};
    if (poll(&watched, 1, 0) <= 0)
        return {};
    return code_failure(settings_.tcp ? ECONNRESET : ENODEV, "use " + name_of(settings_))
        .as(Cause::link_lost);
}

Error Client::read(uint8_t unit, Table table, uint16_t address, std::span<uint16_t> values) {
    assert(values.size() <= (has_bits(table) ? most_read_bits : most_read_registers));
    if (Error error = ask(make_request(unit, static_cast<uint8_t>(table), address, values.size())))
        return error;
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = has_bits(table) ? reply_[3 + i / 8] >> i % 8 & 1 : word_at(reply_, 3 + 2 * i);
    return {};
}

Error Client::write_coil(uint8_t unit, uint16_t address, bool value) {
    return ask(make_request(unit, MODBUS_FC_WRITE_SINGLE_COIL, address, value ? 0xff00 : 0));
}

Error Client::write_register(uint8_t unit, uint16_t address, uint16_t value) {
    return ask(make_request(unit, MODBUS_FC_WRITE_SINGLE_REGISTER, address, value));
}

Error Client::write_coils(uint8_t unit, uint16_t address, std::span<const uint16_t> values) {
    assert(values.size() <= most_written_bits);
    Frame request = make_request(unit, MODBUS_FC_WRITE_MULTIPLE_COILS, address, values.size());
    request.push_back(static_cast<uint8_t>((values.size() + 7) / 8));
    for (size_t i = 0; i < values.size(); ++i) {
        if (i % 8 == 0)
            request.push_back(0);
        request.back() |= (values[i] != 0) << i % 8;
    }
    return ask(request);
}

Error Client::write_registers(uint8_t unit, uint16_t address, std::span<const uint16_t> values) {
    assert(values.size() <= most_written_registers);
    Frame request = make_request(unit, MODBUS_FC_WRITE_MULTIPLE_REGISTERS, address, values.size());
    request.push_back(static_cast<uint8_t>(2 * values.size()));
    for (const uint16_t value : values)
        append(request, value);
    return ask(request);
}

Error Client::ask(const Frame& request) {
    Error error = settings_.tcp ? ask_over_tcp(request) : ask_over_rtu(request);
    if (!error && reply_[1] & exception_flag)
        error = refusal(reply_[2]);
    if (error)
        error.text = fmt::format("Could not {} on {}: {}", describe(request), name_of(settings_),
                                 error.text);
    return error;
}

// A timeout leaves the connection open, since other units may be behind it.
Error Client::ask_over_tcp(const Frame& request) {
    if (std::exchange(is_stale_, false))
        if (const Error error = open())
            return error.as(Cause::link_lost);
    // libmodbus 3.1.6 would give every raw request the transaction number 0.
    Frame packet;
    append(packet, ++transaction_);
    append(packet, 0);
    append(packet, request.size());
    packet.insert(packet.end(), request.begin(), request.end());
    const ssize_t sent = send(fd_.get(), packet.data(), packet.size(), MSG_NOSIGNAL);
    if (sent != std::ssize(packet))
        return lost(sent < 0 ? errno : EAGAIN);

    asked_at_ = now();
    const Time deadline = asked_at_ + settings_.timeout;
    unanswered_since_ = std::min(unanswered_since_, now());
    for (bool in_time = true; in_time && wait_for_reply(deadline);) {
        in_time = now() < deadline;
        // After half a reply, the start of the next cannot be found.
        if (const Error error = receive(settings_.timeout))
            return error.cause == Cause::link_lost ? error : lost(EPROTO);
        if (word_at(reply_, 2) != 0 || word_at(reply_, 4) != reply_.size() - tcp_header_size)
            return lost(EPROTO);
        unanswered_since_ = never;
        urgent_misses_ = 0;
        if (word_at(reply_, 0) != transaction_)
            continue;
        reply_.erase(reply_.begin(), reply_.begin() + tcp_header_size);
        // pymodbus 3.8 leaves the function out of a gateway's exception.
        if (reply_[1] == 0x80)
            reply_[1] |= request[1];
        return modbus::answers(reply_, request) ? Error{} : lost(EPROTO);
    }
    // A server that has forgotten this connection may answer on a new one.
    is_stale_ = owner_.is_urgent && urgent_misses_++ == 0;
    // The kernel must not deliver a failed write later, and a server may have given up on us.
    const bool hopeless = (!is_read(request) && is_stalled(fd_.get())) ||
                          unanswered_since_ < now() - 5s - 3 * settings_.timeout;
    return hopeless ? silence().as(Cause::link_lost) : silence();
}

// The echo of function 5 or 6 is the same as its reply, so only a read can show whether there is
// one.
Error Client::ask_over_rtu(const Frame& request) {
    if (!echoes_) {
        const auto function = static_cast<uint8_t>(table_of(request));
        const Frame probe = make_request(request[0], function, word_at(request, 2), 1);
        // The echo of a read of 17 to 24 bits can pass for its reply too.
        const Frame& first =
            is_read(request) && reply_size(request) != request.size() ? request : probe;
        Error error = exchange(first, false);
        if (!error)
            echoes_ = false;
        else if (error.code == EBADMSG)
            error = exchange(first, true);
        if (error || &first == &request)
            return error;
    }
    return exchange(request, *echoes_);
}

Error Client::exchange(const Frame& request, bool echoes) {
    Time& guarded_until = guarded_until_[request[0]];
    if (owner_.is_urgent)
        guarded_until =
            std::min(guarded_until, asked_at_ + std::max(urgent_patience, 2 * slowest_));
    if (Error error = wait_for_quiet(guarded_until))
        return error;
    modbus_set_slave(context_.get(), request[0]);
    if (modbus_send_raw_request(context_.get(), request.data(), static_cast<int>(request.size())) <
        0)
        return lost(errno);
    asked_at_ = last_heard_ = now() + time_of(request.size() + crc_size);

    const Time deadline = last_heard_ + time_of(reply_size(request) + crc_size) + settings_.timeout;
    Error error = echoes ? skip_echo(request, deadline) : Error{};
    while (!error) {
        const bool in_time = now() < deadline;
        error = wait_for_reply(deadline) ? receive(deadline - now()) : silence();
        if (error)
            break;
        // libmodbus gives another unit's late reply as an empty one.
        reply_.resize(std::max(reply_.size(), crc_size) - crc_size);
        if (modbus::answers(reply_, request) && reply_[0] == request[0])
            return {};
        if (!reply_.empty() || !in_time)
            error = damage();
    }

    // A request that is stuck in the port must not go out after its failure has been reported.
    // After damage the true reply may still be on its way, and the next request would hit it.
    if (error.code == EBADMSG)
        last_heard_ = deadline;
    else
        guarded_until = deadline + settings_.timeout;
    discard_output(fd_.get());
    return error;
}

Error Client::skip_echo(const Frame& request, Time deadline) {
    Frame echo(request.size() + crc_size);
    for (size_t size = 0; size < echo.size();) {
        if (!wait_for_input(fd_.get(), deadline))
            return size == 0 ? silence() : damage();
        const ssize_t more = ::read(fd_.get(), &echo[size], echo.size() - size);
        if (more <= 0)
            return lost(more < 0 ? errno : ENODEV);
        size += more;
    }
    if (!std::equal(request.begin(), request.end(), echo.begin()))
        return damage();
    echoes_ = true;
    return {};
}

// Drops what comes in, until the line has been idle for the gap that parts two frames.
Error Client::wait_for_quiet(Time not_before) {
    const Duration gap = std::max<Duration>(time_of(7) / 2, 1750us);
    const Time give_up = std::max({now(), not_before, last_heard_}) + settings_.timeout +
                         time_of(MODBUS_RTU_MAX_ADU_LENGTH);
    while (wait_for_input(fd_.get(), std::max(last_heard_ + gap, not_before))) {
        uint8_t junk[MODBUS_RTU_MAX_ADU_LENGTH];
        if (const ssize_t size = ::read(fd_.get(), junk, sizeof junk); size <= 0)
            return lost(size < 0 ? errno : ENODEV);
        last_heard_ = std::max(last_heard_, now());
        if (last_heard_ > give_up)
            return {"the line is never idle; check its bias resistors, and that it has no other "
                    "master",
                    EBUSY, Cause::silent};
    }
    return {};
}

// Gives up early on a reply that is later than any before, if an urgent write waits.
bool Client::wait_for_reply(Time deadline) {
    Time until = asked_at_ + std::max(urgent_patience, 2 * slowest_);
    while (!wait_for_input(fd_.get(), std::min(until, deadline))) {
        if (until >= deadline || owner_.is_interrupted)
            return false;
        until = now() + 50ms;
    }
    slowest_ = std::max(slowest_, now() - asked_at_);
    return true;
}

// One whole frame, of which something has arrived.
Error Client::receive(Duration patience) {
    patience = std::max<Duration>(patience, 1ms);
    modbus_set_response_timeout(context_.get(), patience / 1s, patience % 1s / 1us);
    reply_.resize(MODBUS_MAX_ADU_LENGTH);
    const int size = modbus_receive_confirmation(context_.get(), reply_.data());
    const int code = errno;
    last_heard_ = now();
    if (size < 0)
        return code == ETIMEDOUT || code > MODBUS_ENOBASE ? damage() : lost(code);
    reply_.resize(size);
    return {};
}

Error Client::silence() const {
    return {fmt::format("no reply within {}; check the device's power, wiring{}",
                        to_string(settings_.timeout),
                        settings_.tcp ? " and unit" : ", unit, baud rate and parity"),
            ETIMEDOUT, Cause::silent};
}

Duration Client::time_of(size_t characters) const {
    const SerialSettings& serial = settings_.serial;
    const unsigned bits = 9 + (serial.parity != Parity::none) + serial.stop_bits;
    return Duration(1s) * static_cast<int64_t>(characters * bits) / serial.baud;
}

} // namespace vaiod::modbus
