#pragma once

#include "hal/emulators/line.h"
#include "proto/rioc/frame.h"

// This is the inside of an emulated unit: the microcontroller, and the objects that SETUP makes on
// it.

namespace vaiod::rioc {

// A Board describes the hardware, and the build of the vendor's firmware on it.
struct Board {
    uint8_t version = 41;      // The number 41 stands for firmware 0.41.
    uint8_t pins = 70;         // The board has this many pins.
    uint8_t first_analog = 54; // This is the number of pin A0.
    uint64_t pwm_pins = 0x7000'0000'3ffc;
    uint64_t servo_timer_pins = 0; // PWM on these pins needs the timer that servos take.
    uint8_t ir_pin = 9;
    uint8_t uarts = 3;           // The UART that speaks RIOC is not counted.
    unsigned filter_room = 4096; // With more samples in its filters, the unit crashes.
    // True if an untimely RESET hangs the unit. Otherwise it sends junk and starts.
    bool hangs = false;
    bool can_reset = true;
    bool all_classes = false;    // If this is false, it has the classes of the stock build.
    bool id_from_eeprom = false; // If this is false, SET_ID has no effect.
    bool is_due = false;         // A Due has 32 bits and two analog outputs.
};

namespace emulated {

constexpr Duration frame_time = 1190us;

struct Climate {
    int temperature;   // The unit is a tenth of a degree Celsius.
    unsigned humidity; // The unit is a tenth of a percent.
};

struct Pin {
    // These fields describe what is connected to the pin.
    std::optional<uint16_t> applied;
    unsigned distance = 0;
    std::optional<Climate> climate;
    std::deque<uint32_t> ir_heard;
    std::vector<uint32_t> ir_sent;
    std::vector<uint32_t> leds;
    std::vector<Duration> pulses;
    int32_t travel = 0;

    // These fields are hardware, which outlives a RESET.
    bool output = false;
    uint8_t duty = 0;
    uint16_t dac = 0;

    // The program keeps these going, so a RESET ends them.
    int32_t position = 0;
    bool moving = false;
    std::optional<uint8_t> angle;
    unsigned tone = 0;
};

struct Uart {
    unsigned baud = 0;
    uint8_t config = 0;
    std::deque<uint8_t> incoming; // These bytes are still on the wire.
    Time arrival = never;         // The first of them arrives then.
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
    Time deaf_until;      // Interrupts are off until then, so arriving bytes are lost.
    Time sending_until;   // The last frame will have left then.
    Time drained_at;      // The transmit buffer will be empty then.
    bool has_room = true; // True if that buffer had room when this turn of the main loop began.
    std::deque<std::function<void()>> agenda; // These jobs run before the next request.
    std::vector<uint8_t> sent;
    unsigned filter_samples = 0;
    unsigned analog_filters = 0; // Each of these takes a conversion in every turn of the main loop.
    bool had_servo = false;      // A servo's timer outlives a RESET.
    bool silent = false;

    void send(uint8_t destination, const Payload& data);
    // Returns when a stream of unasked frames may go on.
    Time room_at() const { return drained_at - 4 * frame_time; }
    // Keeps the program from all else for that long, and then calls `then`.
    void block(Duration duration, std::function<void()> then);

    void make_input(uint8_t pin, unsigned mode);
    // Returns the analog converter's count, from 0 to 1023.
    unsigned count(uint8_t pin) const;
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
    // Runs a turn of the main loop. Returns when to run again, or `never` if nothing can change by
    // itself.
    virtual Time run() { return never; }

    void answer(const Message& request, const Parameters& parameters) const;

    const uint8_t type;
    const uint8_t channel;
    bool silent = false;

protected:
    void send(uint8_t destination, uint8_t command, const Parameters& parameters) const;
    // These two answer unless silent mode is on. An echo repeats the first `size` parameters.
    void confirm(const Message& request, const Parameters& parameters) const;
    void echo(const Message& request, size_t size) const;
    Pin& pin() const { return chip_.pins[channel]; }

    Chip& chip_;
};

// Each of these returns null for a class that is not its own, and for parameters that the firmware
// refuses. The pins must be free.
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
