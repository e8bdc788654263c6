#pragma once

#include <map>

#include "hal/emulators/rioc/chip.h"

namespace vaiod::rioc {

// These are the stock builds. That of 0.53 has only digital in and out, analog in, stepper, servo,
// encoder, tone and one user channel. That of 0.41 lacks the thermometer, the LED strip and
// infrared.
constexpr Board uno{.version = 53,
                    .pins = 22,
                    .first_analog = 14,
                    .pwm_pins = 0xe68,
                    .servo_timer_pins = 0x600,
                    .ir_pin = 3,
                    .uarts = 0,
                    .filter_room = 9 * 32,
                    .hangs = true};
constexpr Board mega{};
constexpr Board leonardo{
    .pins = 31, .first_analog = 18, .pwm_pins = 0x2e68, .uarts = 1, .can_reset = false};
// These builds have every option. Only the Due has analog outputs, on pins 66 and 67.
constexpr Board full_mega{.all_classes = true, .id_from_eeprom = true};
constexpr Board full_due{
    .pins = 79, .pwm_pins = 0x3ffc, .all_classes = true, .id_from_eeprom = true, .is_due = true};

// An EmulatedUnit is an Arduino that speaks RIOC on its serial port, with the firmware's faults. An
// object with several pins goes by its first. After changing the unit, wake its line.
class EmulatedUnit : public Firmware, Pinned {
public:
    // The unit starts at the first advance().
    explicit EmulatedUnit(uint8_t id = 1, const Board& board = uno)
        : chip_{.id = id, .board = board}, stored_id_(id) {}

    // Drives a pin from outside. One that was never driven follows its pull-up.
    void set_input(uint8_t pin, bool level) { set_analog(pin, level ? 1023 : 0); }
    // Sets the converter's count, from 0 to 1023. The unit reports count * 65535 / 1023.
    void set_analog(uint8_t pin, unsigned count);
    // Turns an encoder. A blocked unit misses the counts.
    void turn(uint8_t pin1, uint8_t pin2, int counts);
    // Sets the distance that an ultrasonic sensor measures. At 0 there is no echo.
    void set_distance(uint8_t pin, unsigned cm) { at(pin).distance = cm; }
    // Sets what a thermometer measures. Without a value, the reading fails.
    void set_climate(uint8_t pin, std::optional<emulated::Climate> to) { at(pin).climate = to; }
    // Sends a remote control's code to the receiver on that pin.
    void beam_ir(uint8_t pin, uint32_t code);
    // These two are the sketch's side of a user channel.
    void set_user(uint8_t channel, uint32_t value);
    uint32_t user(uint8_t channel) const { return chip_.user_values.at(channel); }

    // Sends bytes to a UART. They arrive at its baud rate, once it has one.
    void feed_uart(uint8_t port, Bytes bytes);
    // Returns a UART's baud rate and format, all that it has sent, and how often its buffer
    // overran.
    emulated::Uart& uart(uint8_t port) { return chip_.uarts.at(port); }

    // These return what a probe on the pin would show, as of the last advance().
    bool is_output(uint8_t pin) const { return at(pin).output; }
    // The level of an input is that of its pull-up.
    bool level(uint8_t pin) const { return duty(pin) >= 128; }
    uint8_t duty(uint8_t pin) const { return at(pin).duty; }
    uint16_t dac(uint8_t pin) const { return at(pin).dac; } // The result runs from 0 to 4095.
    // Returns the widths of the pulses that PULSE has made.
    const std::vector<Duration>& pulses(uint8_t pin) const { return at(pin).pulses; }
    // Returns a stepper's position as the unit counts it.
    int32_t position(uint8_t pin) const { return at(pin).position; }
    // Returns the steps that a stepper has really made.
    int32_t travel(uint8_t pin) const { return at(pin).travel; }
    bool is_moving(uint8_t pin) const { return at(pin).moving; }
    // Returns nothing while a servo gets no pulses.
    std::optional<uint8_t> angle(uint8_t pin) const { return at(pin).angle; }
    // Returns the frequency in Hz, or 0 for silence.
    unsigned tone(uint8_t pin) const { return at(pin).tone; }
    // Returns each LED's colour as 0xRRGGBB.
    const std::vector<uint32_t>& leds(uint8_t pin) const { return at(pin).leds; }
    const std::vector<uint32_t>& ir_sent(uint8_t pin) const { return at(pin).ir_sent; }

    // Presses the reset button. The pins let go, and the bootloader ignores the line for
    // `boot_time`.
    void press_reset(Duration boot_time = {});
    // Cuts the line in both directions. The unit runs on.
    void mute(bool muted) { muted_ = muted; }

    uint8_t id() const { return chip_.id; }
    unsigned starts() const { return starts_; }
    bool is_hung() const { return state_ == State::hung; }
    // Counts the commands that an object of another class took for its own, except harmless
    // questions.
    unsigned misdirected() const { return misdirected_; }
    // Counts the bytes that found the receive buffer full, or came during a SHOW.
    size_t lost_bytes() const { return lost_bytes_; }

    void receive(Bytes bytes, Time when) override;
    Time advance(Time time, std::vector<uint8_t>& out) override;

private:
    enum class State { booting, running, hung };
    struct Batch {
        uint8_t source;
        Time until;
        std::vector<Message> requests;
    };

    emulated::Pin& at(uint8_t pin) { return chip_.pins.at(pin); }
    const emulated::Pin& at(uint8_t pin) const { return chip_.pins.at(pin); }
    bool is_free() const { return state_ == State::running && chip_.time >= chip_.busy_until; }

    void stop_program();
    void boot();
    Time run_objects();
    void parse(uint8_t byte);
    void accept(const Message& request);
    void run_batch();
    void serve(const Message& request);
    void control(const Message& request);
    void reset(const Message& request);
    bool set_up(const Message& request);
    bool is_available(unsigned pin) const;

    emulated::Chip chip_;
    uint8_t stored_id_;
    bool muted_ = false;
    unsigned starts_ = 0;
    unsigned misdirected_ = 0;
    size_t lost_bytes_ = 0;

    State state_ = State::booting;
    Duration boot_time_{};
    Time due_ = never;
    std::deque<uint8_t> received_; // These bytes arrived while the program was busy.
    std::vector<uint8_t> parsed_;
    std::optional<Batch> batch_;
    std::vector<std::unique_ptr<emulated::Object>> objects_;
    // This maps pins, ports and user channels to their objects.
    std::map<unsigned, emulated::Object*> owners_;
};

} // namespace vaiod::rioc
