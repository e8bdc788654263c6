#include "hal/emulators/rioc/unit.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace vaiod::rioc {

using namespace emulated;

namespace {

constexpr size_t uart_buffer = 63;
constexpr size_t parser_buffer = 32;
constexpr size_t batch_size = 40;
constexpr Duration batch_time = 5s;
constexpr Duration restart_time = 800us;

// Ports and user channels are numbered apart from the pins.
unsigned place(uint8_t type, uint8_t channel) {
    return type == Class::uart || type == user_channel ? type << 8 | channel : channel;
}

bool is_built_with(const Board& board, uint8_t type) {
    switch (type) {
    case thermometer:
    case led_strip:
    case ir_send:
    case ir_receive:
        return board.all_classes;
    case analog_out:
    case Class::uart:
    case multi_in:
    case multi_out:
    case motor:
    case ultrasonic:
        return board.all_classes || board.version < 53;
    default:
        return true;
    }
}

std::vector<unsigned> pins_of(const Message& set_up) {
    std::vector<unsigned> pins{set_up.channel()};
    const uint8_t type = set_up.type();
    if (type == multi_in || type == multi_out)
        for (unsigned i = 1; i < set_up.parameter(0); ++i)
            pins.push_back(pins[0] + i);
    if (type == motor || type == stepper || type == encoder || type == ultrasonic)
        pins.push_back(set_up.parameter(0));
    if (type == stepper && set_up.parameter(3) == 0)
        for (const unsigned index : {1, 2})
            pins.push_back(set_up.parameter(index));
    return pins;
}

// A master may send these requests to tell objects apart. A stepper would take a tone's STOP for
// GOTO 0.
bool is_harmless(const Message& request, uint8_t owner) {
    return (request.type() == stepper && request.command() == command::get_position) ||
           (request.type() == digital_out && request.command() == command::read_back) ||
           (request.type() == tone && request.command() == command::stop_tone && owner != stepper);
}

} // namespace

void EmulatedUnit::set_analog(uint8_t pin, unsigned count) {
    at(pin).applied = std::min(count, 1023U);
    run_objects();
}

void EmulatedUnit::turn(uint8_t pin1, uint8_t pin2, int counts) {
    set_input(pin1, true);
    set_input(pin2, counts < 0);
    for (int i = 0; i < std::abs(counts); ++i) {
        set_input(pin1, false);
        set_input(pin1, true);
    }
}

void EmulatedUnit::beam_ir(uint8_t pin, uint32_t code) {
    at(pin).ir_heard.push_back(code);
}

void EmulatedUnit::set_user(uint8_t channel, uint32_t value) {
    chip_.user_values.at(channel) = value;
    run_objects();
}

void EmulatedUnit::feed_uart(uint8_t port, Bytes bytes) {
    uart(port).incoming.insert(uart(port).incoming.end(), bytes.begin(), bytes.end());
}

void EmulatedUnit::press_reset(Duration boot_time) {
    stop_program();
    for (Pin& pin : chip_.pins) {
        pin.output = false;
        pin.duty = pin.dac = 0;
    }
    chip_.had_servo = false;
    boot_time_ = boot_time;
    chip_.busy_until = {};
}

void EmulatedUnit::receive(Bytes bytes, Time when) {
    if (muted_ || state_ != State::running)
        return;
    if (when < chip_.deaf_until)
        lost_bytes_ += bytes.size();
    else
        received_.insert(received_.end(), bytes.begin(), bytes.end());
}

Time EmulatedUnit::advance(Time time, std::vector<uint8_t>& out) {
    // A port must not overrun only because this process was woken late.
    for (Uart& port : chip_.uarts)
        if (port.arrival != never && due_ < time)
            port.arrival += time - due_;
    chip_.time = time;
    if (boot_time_ > 0s)
        chip_.busy_until = time + std::exchange(boot_time_, {});
    if (state_ == State::booting && time >= chip_.busy_until)
        boot();
    if (is_free() && batch_ && time >= batch_->until)
        run_batch();

    if (chip_.agenda.empty())
        run_objects();
    while (is_free() && (!chip_.agenda.empty() || !received_.empty())) {
        if (chip_.agenda.empty()) {
            const uint8_t byte = received_.front();
            received_.pop_front();
            parse(byte);
        } else {
            const auto job = std::move(chip_.agenda.front());
            chip_.agenda.pop_front();
            job();
        }
    }
    for (; received_.size() > uart_buffer; ++lost_bytes_)
        received_.pop_back();
    due_ = std::min(run_objects(), batch_ ? batch_->until : never);
    if (!is_free())
        due_ = is_hung() ? never : chip_.busy_until;

    if (!muted_)
        out.insert(out.end(), chip_.sent.begin(), chip_.sent.end());
    chip_.sent.clear();
    return due_;
}

void EmulatedUnit::stop_program() {
    state_ = State::booting;
    chip_.agenda.clear();
    owners_.clear();
    objects_.clear();
    received_.clear();
    parsed_.clear();
    batch_.reset();
    chip_.silent = false;
    chip_.filter_samples = chip_.analog_filters = 0;
    for (Uart& port : chip_.uarts)
        port.arrival = never;
    chip_.user_values = {};
    for (Pin& pin : chip_.pins) {
        pin.position = 0;
        pin.moving = false;
        pin.angle.reset();
        pin.tone = 0;
    }
}

void EmulatedUnit::boot() {
    state_ = State::running;
    ++starts_;
    if (chip_.board.id_from_eeprom)
        chip_.id = stored_id_;
    chip_.send(master, {unit_control, command::start, 0, chip_.board.version, 'R', 'I', 'O', 'C'});
}

Time EmulatedUnit::run_objects() {
    Time due = never;
    if (!is_free())
        return due;
    chip_.has_room = chip_.time >= chip_.room_at();
    for (const auto& object : objects_)
        due = std::min(due, object->run());
    return due;
}

// The firmware starts afresh when its buffer is full or ends in anything shaped like a frame, so
// junk can cost it the good frame that follows.
void EmulatedUnit::parse(uint8_t next) {
    Frame frame;
    parsed_.push_back(next);
    if (next != frame_end || parsed_.size() < frame.size() ||
        parsed_[parsed_.size() - frame.size()] != frame_start) {
        if (parsed_.size() == parser_buffer)
            parsed_.clear();
        return;
    }
    std::copy(parsed_.end() - frame.size(), parsed_.end(), frame.begin());
    parsed_.clear();
    if (frame[12] == 0xff)
        frame[12] = byte(-std::accumulate(&frame[2], &frame[12], 0));
    const std::optional<Message> request = decode(frame);
    if (request && (request->destination == chip_.id || request->destination == broadcast))
        accept(*request);
}

void EmulatedUnit::accept(const Message& request) {
    if (!batch_ || batch_->source != request.source)
        return serve(request);
    const bool is_control = request.type() == unit_control;
    if (is_control && request.command() == command::sync_begin)
        return;
    if ((is_control && request.command() == command::sync_end) ||
        batch_->requests.size() == batch_size)
        return run_batch();
    batch_->requests.push_back(request);
}

void EmulatedUnit::run_batch() {
    for (const Message& request : batch_->requests)
        chip_.agenda.emplace_back([this, request] { serve(request); });
    chip_.agenda.emplace_back([this, source = batch_->source] {
        chip_.send(source, {unit_control, command::sync_end | command::reply_bit});
    });
    batch_.reset();
}

void EmulatedUnit::serve(const Message& request) {
    if (request.type() == unit_control)
        return control(request);
    if (request.command() == command::set_up) {
        const bool ok = set_up(request);
        if (chip_.filter_samples > chip_.board.filter_room)
            state_ = State::hung;
        else
            chip_.send(request.source, {request.type(), command::reply_bit, request.channel(), ok});
        return;
    }
    const auto found = owners_.find(place(request.type(), request.channel()));
    if (found == owners_.end())
        return;
    Object& object = *found->second;
    // This command means the same to every class, and its reply has the request's class and pin.
    if (request.command() == command::silence) {
        object.silent = request.parameter(0) != 0;
        return chip_.send(request.source, {request.type(), command::silence | command::reply_bit,
                                           request.channel(), object.silent});
    }
    misdirected_ += object.type != request.type() && !is_harmless(request, object.type);
    object.serve(request);
}

void EmulatedUnit::control(const Message& request) {
    const uint8_t reply = request.command() | command::reply_bit;
    const uint8_t source = request.source;
    const uint8_t first = request.data[2];
    switch (request.command()) {
    case command::reset:
        return reset(request);
    case command::version:
        return chip_.send(source,
                          {unit_control, reply, 0, chip_.board.version, 'R', 'I', 'O', 'C'});
    case command::set_id:
        if (first == master || first == broadcast)
            return;
        stored_id_ = first;
        return chip_.send(source, {unit_control, reply, first});
    case command::sync_begin:
        if (batch_)
            return;
        batch_ = {source, chip_.time + batch_time};
        return chip_.send(source, {unit_control, reply});
    case command::sleep:
        if (request.data[4] & 1)
            chip_.send(source, {unit_control, reply, first, request.data[3]});
        return chip_.block(1ms * (first << 8 | request.data[3]), [=, this] {
            if (request.data[4] & 2)
                chip_.send(source, {unit_control, reply});
        });
    case command::silence_unit:
        chip_.silent = first != 0;
        return chip_.send(source, {unit_control, reply, first});
    default:
        return;
    }
}

void EmulatedUnit::reset(const Message& request) {
    if (!chip_.board.can_reset)
        return chip_.send(request.source, {unit_control, command::start});
    const bool plays = std::ranges::any_of(chip_.pins, [](const Pin& pin) { return pin.tone; });
    const bool sends = chip_.time < chip_.sending_until;
    const bool relays =
        std::ranges::any_of(chip_.uarts, [](const Uart& port) { return port.arrival != never; });
    stop_program();
    chip_.busy_until = chip_.time + restart_time;
    if (sends) {
        chip_.sent.assign(chip_.board.hangs ? 3 : 66, 0);
        chip_.sent.front() = frame_start;
    }
    if ((chip_.board.hangs && (sends || plays)) || (relays && !chip_.board.is_due))
        state_ = State::hung;
}

bool EmulatedUnit::set_up(const Message& request) {
    const Board& board = chip_.board;
    const uint8_t type = request.type();
    const uint8_t channel = request.channel();
    std::vector<unsigned> places{place(type, channel)};
    if (!is_built_with(board, type) || owners_.contains(places[0]))
        return false;
    if (type == Class::uart) {
        if (channel == 0 || channel > board.uarts)
            return false;
    } else if (type == user_channel) {
        if (channel >= (board.version < 53 ? chip_.user_values.size() : 1))
            return false;
    } else {
        places = pins_of(request);
        for (unsigned pin : places)
            if (!is_available(pin) || std::ranges::count(places, pin) > 1)
                return false;
    }

    std::unique_ptr<Object> object = make_input(chip_, request);
    if (!object && !(object = make_output(chip_, request)))
        return false;
    for (unsigned taken : places)
        owners_[taken] = object.get();
    objects_.push_back(std::move(object));
    return true;
}

bool EmulatedUnit::is_available(unsigned pin) const {
    const Board& board = chip_.board;
    if (pin < 2 || pin >= board.pins || owners_.contains(pin))
        return false;
    if (board.uarts < 3 || pin < 14 || pin > 19)
        return true;
    return board.version >= 53 && !owners_.contains(place(Class::uart, (21 - pin) / 2));
}

} // namespace vaiod::rioc
