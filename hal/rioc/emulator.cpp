#include "hal/rioc/emulator.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace vaiod::rioc {
namespace {

constexpr size_t uart_buffer = 63;
constexpr size_t parser_buffer = 32;
constexpr Duration frame_time = 1190us;
constexpr Duration loop_time = 100us;
constexpr Duration restart_time = 800us;

uint8_t high(unsigned value) {
    return static_cast<uint8_t>(value >> 8);
}

uint8_t low(unsigned value) {
    return static_cast<uint8_t>(value);
}

uint8_t reply_to(const Message& request) {
    return request.command() | command::reply_bit;
}

Payload reading(uint8_t type, uint8_t command, uint8_t pin, uint16_t value) {
    return type == analog_in ? Payload{type, command, pin, high(value), low(value)}
                             : Payload{type, command, pin, low(value)};
}

} // namespace

void EmulatedUnit::set_input(uint8_t pin, bool level) {
    set_analog(pin, level ? 1023 : 0);
}

void EmulatedUnit::set_analog(uint8_t pin, unsigned count) {
    pins_.at(pin).applied = std::min(count, 1023U);
    if (state_ == State::running && time_ >= busy_until_)
        sample();
}

void EmulatedUnit::press_reset(Duration boot_time) {
    for (Pin& pin : pins_)
        pin = {.applied = pin.applied};
    state_ = State::booting;
    boot_time_ = boot_time;
    busy_until_ = {};
}

void EmulatedUnit::receive(Bytes bytes, Time /*when*/) {
    if (muted_ || state_ != State::running)
        return;
    received_.insert(received_.end(), bytes.begin(), bytes.end());
}

Time EmulatedUnit::advance(Time time, std::vector<uint8_t>& out) {
    time_ = time;
    if (boot_time_ > 0s)
        busy_until_ = time + std::exchange(boot_time_, {});
    if (state_ == State::booting && time >= busy_until_)
        boot();

    const auto is_free = [&] { return state_ == State::running && time >= busy_until_; };
    if (is_free() && sleeper_)
        send(*std::exchange(sleeper_, {}), {unit_control, command::sleep | command::reply_bit});
    Time due = is_free() ? sample() : never;
    while (is_free() && !received_.empty()) {
        const uint8_t byte = received_.front();
        received_.erase(received_.begin());
        parse(byte);
        due = time;
    }
    received_.resize(std::min(received_.size(), uart_buffer));
    if (is_free() && due == time)
        due = sample();

    out.insert(out.end(), sent_.begin(), sent_.end());
    sent_.clear();
    return is_free() || state_ == State::hung ? due : busy_until_;
}

void EmulatedUnit::boot() {
    state_ = State::running;
    ++starts_;
    objects_.clear();
    received_.clear();
    parsed_.clear();
    sleeper_.reset();
    silent_ = false;
    send(master, {unit_control, command::start, 0, board_.version, 'R', 'I', 'O', 'C'});
}

// The firmware starts afresh when its buffer is full or ends in anything shaped like a frame, so
// junk can cost it the good frame that follows.
void EmulatedUnit::parse(uint8_t byte) {
    Frame frame;
    parsed_.push_back(byte);
    if (byte != frame_end || parsed_.size() < frame.size() ||
        parsed_[parsed_.size() - frame.size()] != frame_start) {
        if (parsed_.size() == parser_buffer)
            parsed_.clear();
        return;
    }
    std::copy(parsed_.end() - frame.size(), parsed_.end(), frame.begin());
    parsed_.clear();
    if (frame[12] == 0xff)
        frame[12] = low(-std::accumulate(&frame[2], &frame[12], 0));
    const std::optional<Message> request = decode(frame);
    if (!request || (request->destination != id_ && request->destination != broadcast))
        return;

    const uint8_t pin = request->channel();
    if (request->type() == unit_control)
        return control(*request);
    if (request->command() == command::set_up)
        return send(request->source, {request->type(), reply_to(*request), pin, set_up(*request)});
    const auto found = objects_.find(pin);
    if (found == objects_.end())
        return;
    Object& object = found->second;
    if (request->command() == command::silence) {
        object.silent = request->parameter(0) != 0;
        return send(request->source, {request->type(), reply_to(*request), pin, object.silent});
    }
    // The class is not checked: the pin's object reads the command its own way.
    misdirected_ += object.type != request->type();
    if (object.type == digital_out)
        serve_output(object, *request);
    else
        serve_input(object, *request);
}

void EmulatedUnit::control(const Message& request) {
    const uint8_t reply = reply_to(request);
    switch (request.command()) {
    case command::reset:
        return reset(request);
    case command::version:
        return send(request.source, {unit_control, reply, 0, board_.version, 'R', 'I', 'O', 'C'});
    case command::sleep:
        if (request.data[4] & 1)
            send(request.source, {unit_control, reply, request.data[2], request.data[3]});
        if (request.data[4] & 2)
            sleeper_ = request.source;
        busy_until_ = time_ + 1ms * load_be(Bytes(request.data).subspan(2, 2));
        return;
    case command::silence_unit:
        silent_ = request.data[2] != 0;
        return send(request.source, {unit_control, reply, request.data[2]});
    default:
        return;
    }
}

void EmulatedUnit::reset(const Message& request) {
    if (!board_.can_reset)
        return send(request.source, {unit_control, command::start});
    state_ = State::booting;
    busy_until_ = time_ + restart_time;
    if (time_ >= sending_until_)
        return;
    sent_.push_back(frame_start);
    sent_.insert(sent_.end(), board_.hangs ? 2 : 65, 0);
    if (board_.hangs)
        state_ = State::hung;
}

bool EmulatedUnit::set_up(const Message& request) {
    const uint8_t pin = request.channel();
    const uint8_t type = request.type();
    const unsigned mode = request.parameter(0);
    const bool old = board_.version < 53;
    if (pin < 2 || pin >= board_.pins || objects_.contains(pin) ||
        (old && board_.spare_uarts && pin >= 14 && pin <= 19))
        return false;

    if (type == digital_out) {
        pins_[pin].output = true;
    } else if (type == digital_in && (mode <= 1 || !old)) {
        pins_[pin].output = false;
        pins_[pin].duty = mode == 0 || mode == 2 ? 255 : 0;
    } else if (type != analog_in || pin < board_.first_analog) {
        return false;
    }
    Object& object = objects_[pin] = {.type = type};
    if (type != digital_out && request.parameter(1) > 1) {
        object.samples.resize(std::min(request.parameter(1), 32U));
        const unsigned interval = old && type == digital_in ? 0 : request.parameter(2, 2);
        object.sample_interval = std::max<Duration>(1us * interval, loop_time);
        object.sample_at = time_ + object.sample_interval;
    }
    return true;
}

void EmulatedUnit::serve_input(Object& input, const Message& request) {
    const uint8_t pin = request.channel();
    const uint8_t reply = reply_to(request);
    if (request.command() == command::read)
        return send(request.source, reading(input.type, reply, pin, value(pin, input)));
    if (request.command() != command::set_notification)
        return;

    const bool on = request.parameter(0) != 0;
    input.listener = on ? std::optional(request.source) : std::nullopt;
    input.told = value(pin, input);
    if (!on || input.type == digital_in)
        return send(request.source, {input.type, reply, pin, on});
    const unsigned interval = request.parameter(1, 2);
    const unsigned bits = std::min(request.parameter(3), 16U);
    input.interval = std::max<Duration>(1ms * interval, frame_time);
    input.tell_at = time_ + input.interval;
    input.mask = static_cast<uint16_t>(0xffff0000 >> bits);
    send(request.source, {input.type, reply, pin, on, high(interval), low(interval), low(bits)});
}

void EmulatedUnit::serve_output(Object& output, const Message& request) {
    const uint8_t pin = request.channel();
    const auto reply = [&](uint8_t value) {
        send(request.source, {digital_out, reply_to(request), pin, value});
    };
    switch (request.command()) {
    case command::read_back:
        return reply(output.written);
    case command::read_back_pwm:
        return reply(output.written_pwm);
    case command::write:
        output.written = request.parameter(0) != 0;
        pins_[pin].duty = output.written ? 255 : 0;
        break;
    case command::write_pwm:
        pins_[pin].duty = output.written_pwm = request.parameter(0);
        break;
    default:
        return;
    }
    if (!silent_ && !output.silent)
        reply(request.command() == command::write ? output.written : output.written_pwm);
}

uint16_t EmulatedUnit::measure(uint8_t pin, const Object& input) const {
    const unsigned count = pins_[pin].applied.value_or(level(pin) ? 1023 : 0);
    return input.type == analog_in ? count * 65535 / 1023 : count >= 512;
}

uint16_t EmulatedUnit::value(uint8_t pin, const Object& input) const {
    return input.samples.empty() ? measure(pin, input) : input.filtered;
}

Time EmulatedUnit::sample() {
    Time due = never;
    for (auto& [pin, object] : objects_)
        if (object.type != digital_out)
            due = std::min(due, sample(pin, object));
    return due;
}

// Returns `never` once nothing can change by itself, so that an idle unit sleeps.
Time EmulatedUnit::sample(uint8_t pin, Object& input) {
    std::vector<uint16_t>& samples = input.samples;
    const uint16_t measured = measure(pin, input);
    const auto is_steady = [&] {
        return std::all_of(samples.begin(), samples.end(), [&](auto s) { return s == measured; });
    };
    if (is_steady())
        input.sample_at = never;
    else if (input.sample_at == never)
        input.sample_at = time_ + input.sample_interval;
    while (input.sample_at <= time_) {
        samples.erase(samples.begin());
        samples.push_back(measured);
        if (input.type == analog_in)
            input.filtered = std::accumulate(samples.begin(), samples.end(), 0U) / samples.size();
        else if (is_steady())
            input.filtered = measured;
        input.sample_at = is_steady() ? never : input.sample_at + input.sample_interval;
    }

    const uint16_t current = value(pin, input);
    if (!input.listener || (input.mask && !((current ^ input.told) & input.mask)))
        return input.sample_at;
    if (time_ >= input.tell_at) {
        send(*input.listener, reading(input.type, command::notification, pin, current));
        input.told = current;
        input.tell_at = time_ + input.interval;
        if (input.mask)
            return input.sample_at;
    }
    return std::min(input.sample_at, input.tell_at);
}

void EmulatedUnit::send(uint8_t destination, const Payload& data) {
    if (destination == broadcast)
        return;
    sending_until_ = time_ + frame_time;
    const Frame frame = encode({id_, destination, data});
    if (!muted_)
        sent_.insert(sent_.end(), frame.begin(), frame.end());
}

} // namespace vaiod::rioc
