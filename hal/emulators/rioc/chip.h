#pragma once

#include "hal/emulators/line.h"
#include "proto/rioc/frame.h"

// The inside of an emulated unit: the microcontroller, and the objects that SETUP makes on it.

namespace vaiod::rioc {

// A board with a build of the vendor's firmware.
struct Board {
    uint8_t version = 41;      // 0.41
    uint8_t pins = 70;         // how many
    uint8_t first_analog = 54; // A0
    uint64_t pwm_pins = 0x7000'0000'3ffc;
    uint64_t servo_timer_pins = 0; // whose PWM needs the timer that servos take
    uint8_t ir_pin = 9;
    uint8_t uarts = 3;           // besides the one that speaks RIOC
    unsigned filter_room = 4096; // with more samples than this in its filters, it crashes
    bool hangs = false;          // at an untimely RESET; otherwise it sends junk and starts
    bool can_reset = true;
    bool all_classes = false;    // otherwise those of its version's stock build
    bool id_from_eeprom = false; // otherwise SET_ID has no effect
    bool is_due = false;         // which has 32 bits and two analog outputs
};

namespace emulated {

constexpr Duration frame_time = 1190us;

struct Climate {
    int temperature;   // in tenths of a degree Celsius
    unsigned humidity; // in tenths of a percent
};

struct Pin {
    // What is connected to it.
    std::optional<uint16_t> applied;
    unsigned distance = 0;
    std::optional<Climate> climate;
    std::deque<uint32_t> ir_heard;
    std::vector<uint32_t> ir_sent;
    std::vector<uint32_t> leds;
    std::vector<Duration> pulses;
    int32_t travel = 0;

    // The hardware, which outlives a RESET.
    bool output = false;
    uint8_t duty = 0;
    uint16_t dac = 0;

    // What the program keeps going.
    int32_t position = 0;
    bool moving = false;
    std::optional<uint8_t> angle;
    unsigned tone = 0;
};

struct Uart {
    unsigned baud = 0;
    uint8_t config = 0;
    std::deque<uint8_t> incoming; // still on the wire
    Time arrival = never;         // of its first byte
    std::vector<uint8_t> sent;
    unsigned overruns = 0;
};

struct Chip {
    uint8_t id;
    Board board;
    std::array<Pin, 79> pins{};
    std::array<Uart, 4> uarts{};
    std::array<uint32_t, 32> user_values{};

    Time time;
    Time busy_until;
    Time deaf_until;                          // with interrupts off, the bytes that arrive are lost
    Time sending_until;                       // the last frame
    Time drained_at;                          // the transmit buffer
    bool has_room = true;                     // in that buffer, as this turn of the main loop began
    std::deque<std::function<void()>> agenda; // comes before the next request
    std::vector<uint8_t> sent;
    unsigned filter_samples = 0;
    unsigned analog_filters = 0; // each takes a conversion in every turn of the main loop
    bool had_servo = false;      // its timer outlives a RESET
    bool silent = false;

    void send(uint8_t destination, const Payload& data);
    // When a stream of unasked frames may go on.
    Time room_at() const { return drained_at - 4 * frame_time; }
    // The program does nothing else for that long.
    void block(Duration duration, std::function<void()> then);

    void make_input(uint8_t pin, unsigned mode);
    unsigned count(uint8_t pin) const; // the converter's
    bool read(uint8_t pin) const { return count(pin) >= 512; }
    void write(uint8_t pin, bool level) { pins[pin].duty = level ? 255 : 0; }
    void write_pwm(uint8_t pin, uint8_t duty);
};

class Object : Pinned {
public:
    using Parameters = std::array<uint8_t, 5>;

    Object(Chip& chip, const Message& set_up)
        : type(set_up.type()), channel(set_up.channel()), chip_(chip) {}
    virtual ~Object() = default;

    // The class of the request is not checked: each object reads the command its own way.
    virtual void serve(const Message& request) = 0;
    // A turn of the main loop. Returns `never` if nothing can change by itself.
    virtual Time run() { return never; }

    void answer(const Message& request, const Parameters& parameters) const;

    const uint8_t type;
    const uint8_t channel;
    bool silent = false;

protected:
    void send(uint8_t destination, uint8_t command, const Parameters& parameters) const;
    // Answers that silence suppresses. An echo repeats the first `size` parameters.
    void confirm(const Message& request, const Parameters& parameters) const;
    void echo(const Message& request, size_t size) const;
    Pin& pin() const { return chip_.pins[channel]; }

    Chip& chip_;
};

// Each gives null for a class that is not its own, and for parameters that the firmware refuses.
// The pins are known to be free.
std::unique_ptr<Object> make_input(Chip& chip, const Message& set_up);
std::unique_ptr<Object> make_output(Chip& chip, const Message& set_up);

template <class Kind>
std::unique_ptr<Object> make_if(bool valid, Chip& chip, const Message& set_up) {
    return valid ? std::make_unique<Kind>(chip, set_up) : nullptr;
}

constexpr uint8_t byte(uint32_t value, unsigned index = 0) {
    return static_cast<uint8_t>(value >> 8 * index);
}

// Signed numbers are a sign byte and 24 bits of magnitude.
constexpr uint32_t to_signed_field(int32_t value) {
    return value < 0 ? 1 << 24 | (-value & most_signed) : value & most_signed;
}

constexpr Object::Parameters big_endian(uint32_t value, size_t size) {
    Object::Parameters parameters{};
    store_be(std::span(parameters).first(size), value);
    return parameters;
}

constexpr Object::Parameters little_endian(uint32_t value) {
    return {byte(value), byte(value, 1), byte(value, 2), byte(value, 3)};
}

} // namespace emulated
} // namespace vaiod::rioc
