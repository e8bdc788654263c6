#pragma once

#include <map>

#include "hal/emulation.h"
#include "proto/rioc/frame.h"

namespace vaiod::rioc {

// A board with a build of the vendor's firmware.
struct Board {
    uint8_t version;      // 0.41 is 41
    uint8_t pins;         // how many
    uint8_t first_analog; // A0
    bool spare_uarts;     // which keep pins 14 to 19 before 0.53
    bool hangs;           // at a RESET while it transmits; otherwise it sends junk and starts
    bool can_reset = true;
};

constexpr Board uno{53, 22, 14, false, true};
constexpr Board mega{41, 70, 54, true, false};
constexpr Board leonardo{41, 31, 18, false, false, false};

// An Arduino that speaks RIOC on its serial port, built with the classes digital in, digital out
// and analog in. It has the firmware's faults too. After changing it, wake its line.
class EmulatedUnit : public Firmware {
public:
    // It starts at the first advance().
    explicit EmulatedUnit(uint8_t id = 1, const Board& board = uno) : id_(id), board_(board) {}

    // Drives a pin from outside. One that was never driven follows its pull-up.
    void set_input(uint8_t pin, bool level);
    // The converter's count, 0 to 1023. The unit reports count * 65535 / 1023.
    void set_analog(uint8_t pin, unsigned count);

    // What a probe on the pin would show.
    bool is_output(uint8_t pin) const { return pins_.at(pin).output; }
    bool level(uint8_t pin) const { return duty(pin) >= 128; } // of an input: its pull-up
    uint8_t duty(uint8_t pin) const { return pins_.at(pin).duty; }

    // The reset button. The pins let go, and the bootloader ignores the line for `boot_time`.
    void press_reset(Duration boot_time = {});
    // Cuts the line in both directions. The unit runs on.
    void mute(bool muted) { muted_ = muted; }

    unsigned starts() const { return starts_; }
    // Commands that an object of another class took for its own.
    unsigned misdirected() const { return misdirected_; }

    void receive(Bytes bytes, Time when) override;
    Time advance(Time time, std::vector<uint8_t>& out) override;

private:
    // The hardware, which outlives a RESET.
    struct Pin {
        bool output = false;
        uint8_t duty = 0;
        std::optional<uint16_t> applied;
    };
    struct Object {
        uint8_t type = 0;
        bool silent = false;
        uint8_t written = 0;
        uint8_t written_pwm = 0;

        std::vector<uint16_t> samples; // empty without a filter
        Duration sample_interval{};
        Time sample_at;
        uint16_t filtered = 0;

        std::optional<uint8_t> listener;
        Duration interval{};
        uint16_t mask = 0xffff; // of the bits whose change is told; none: tell at every interval
        uint16_t told = 0;
        Time tell_at;
    };
    enum class State { booting, running, hung };

    void boot();
    void parse(uint8_t byte);
    void control(const Message& request);
    void reset(const Message& request);
    bool set_up(const Message& request);
    void serve_input(Object& input, const Message& request);
    void serve_output(Object& output, const Message& request);

    uint16_t measure(uint8_t pin, const Object& input) const;
    uint16_t value(uint8_t pin, const Object& input) const;
    Time sample();
    Time sample(uint8_t pin, Object& input);
    void send(uint8_t destination, const Payload& data);

    uint8_t id_;
    Board board_;
    std::array<Pin, 70> pins_{};
    bool muted_ = false;
    unsigned starts_ = 0;
    unsigned misdirected_ = 0;

    State state_ = State::booting;
    Time time_;
    Duration boot_time_{};
    Time busy_until_;
    Time sending_until_;
    std::optional<uint8_t> sleeper_; // who is told when SLEEP ends
    std::vector<uint8_t> received_;  // by the UART, while the program is busy
    std::vector<uint8_t> parsed_;
    std::vector<uint8_t> sent_;
    std::map<uint8_t, Object> objects_;
    bool silent_ = false;
};

} // namespace vaiod::rioc
