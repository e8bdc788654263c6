// This file has the emulated objects that drive something.

#include <algorithm>
#include <utility>

#include "hal/emulators/rioc/chip.h"

namespace vaiod::rioc::emulated {
namespace {

class Output : public Object {
public:
    Output(Chip& chip, const Message& set_up) : Object(chip, set_up) { pin().output = true; }
};

class DigitalOut : public Output {
public:
    using Output::Output;

    void serve(const Message& request) override {
        const bool level = request.parameter(0) != 0;
        switch (request.command()) {
        case command::write:
            chip_.write(channel, level_ = level);
            return confirm(request, {level});
        case command::write_pwm:
            chip_.write_pwm(channel, duty_ = request.parameter(0));
            return echo(request, 1);
        case command::pulse:
            chip_.write(channel, level);
            pin().pulses.emplace_back(1us * request.parameter(1, 3));
            return chip_.block(pin().pulses.back(), [=, this] {
                chip_.write(channel, level_ = !level);
                confirm(request, {level, request.data[4], request.data[5], request.data[6]});
            });
        case command::read_back:
            return answer(request, {level_});
        case command::read_back_pwm:
            return answer(request, {duty_});
        }
    }

private:
    bool level_ = false;
    uint8_t duty_ = 0;
};

class AnalogOut : public Output {
public:
    using Output::Output;

    void serve(const Message& request) override {
        if (request.command() == command::read_output)
            answer(request, big_endian(value_, 2));
        if (request.command() != command::write)
            return;
        value_ = request.parameter(0, 2);
        pin().dac = value_ * 4095 / 65535;
        echo(request, 2);
    }

private:
    uint32_t value_ = 0;
};

class MultiOut : public Output {
public:
    MultiOut(Chip& chip, const Message& set_up)
        : Output(chip, set_up), width_(set_up.parameter(0)) {
        for (unsigned i = 0; i < width_; ++i)
            chip.pins[channel + i].output = true;
    }

    void serve(const Message& request) override {
        if (request.command() == command::read_output)
            answer(request, little_endian(bits_));
        if (request.command() != command::write)
            return;
        bits_ = request.bits_parameter();
        for (unsigned i = 0; i < width_; ++i)
            chip_.write(channel + i,
                        bits_ & (chip_.board.is_due ? 1U << i : sign_extend(1U << i, 16)));
        echo(request, 4);
    }

private:
    unsigned width_;
    uint32_t bits_ = 0;
};

class Motor : public Output {
public:
    Motor(Chip& chip, const Message& set_up)
        : Output(chip, set_up), pin2_(set_up.parameter(0)),
          has_direction_pin_(set_up.parameter(1)) {
        chip.pins[pin2_].output = true;
    }

    void serve(const Message& request) override {
        if (request.command() == command::read_output)
            answer(request, state_);
        if (request.command() != command::write)
            return;
        const bool back = request.parameter(0) != 0;
        const uint8_t power = request.parameter(1);
        chip_.write_pwm(channel, back && !has_direction_pin_ ? 0 : power);
        chip_.write_pwm(pin2_, back * (has_direction_pin_ ? 255 : power));
        confirm(request, state_ = {back, power});
    }

private:
    uint8_t pin2_;
    bool has_direction_pin_;
    Parameters state_{};
};

// The emulated stepper moves at full speed from the first step, whereas the firmware ramps up.
class Stepper : public Output {
public:
    Stepper(Chip& chip, const Message& set_up)
        : Output(chip, set_up), pin2_(set_up.parameter(0)), mode_(set_up.parameter(3)) {
        chip.pins[pin2_].output = true;
        chip.write(channel, mode_ == 2);
    }

    void serve(const Message& request) override {
        switch (request.command()) {
        case command::step:
            return step_blocking(request);
        case command::go_to:
            target_ = request.signed_parameter();
            if (!pin().moving)
                step_at_ = chip_.time;
            pin().moving = true;
            return confirm(request, big_endian(to_signed_field(target_), 4));
        case command::stop:
            pin().moving = false;
            return confirm(request, {});
        case command::set_speed:
            speed_ = request.parameter(0, 2);
            return echo(request, 2);
        case command::get_speed:
            return answer(request, big_endian(speed_, 2));
        case command::set_position:
            pin().position = request.signed_parameter();
            return confirm(request, big_endian(to_signed_field(pin().position), 4));
        case command::get_position:
            return answer(request, big_endian(to_signed_field(pin().position), 4));
        }
    }

    Time run() override {
        if (!pin().moving)
            return never;
        step_at_ = std::max(step_at_, chip_.busy_until);
        for (; pin().position != target_ && step_at_ <= chip_.time; step_at_ += period())
            move(target_ < pin().position ? -1 : 1);
        pin().moving = pin().position != target_;
        return pin().moving ? std::max(step_at_, chip_.time + 1ms) : never;
    }

private:
    // An AVR keeps the time of a step in 16 bits, so speeds below 16 come out wrong.
    std::chrono::microseconds period() const {
        const unsigned micros = speed_ ? 1'000'000 / speed_ : 0xffff;
        return 1us * (chip_.board.is_due ? micros : micros & 0xffff);
    }

    void move(int steps) {
        pin().position += steps;
        // The direction pin is written only at a change, whatever it held at SETUP.
        if (mode_ != 0 && steps != 0 && std::exchange(goes_back_, steps < 0) != (steps < 0))
            chip_.write(pin2_, goes_back_ != (mode_ == 2));
        const bool turns_back = mode_ == 0 ? steps < 0 : chip_.read(pin2_) != (mode_ == 2);
        pin().travel += turns_back ? -std::abs(steps) : std::abs(steps);
    }

    void step_blocking(const Message& request) {
        const bool back = request.parameter(0) != 0;
        const int steps = static_cast<int>(std::min(request.parameter(1, 2), 32767U));
        // The delay between pulses overflows at 14 bits.
        const Duration time =
            mode_ ? steps * (period() % 16384us) : std::max(steps - 1, 0) * period();
        chip_.block(time, [=, this] {
            move(back ? -steps : steps);
            confirm(request, {back, byte(steps, 1), byte(steps)});
        });
    }

    uint8_t pin2_;
    unsigned mode_;
    bool goes_back_ = false;
    unsigned speed_ = 100;
    int32_t target_ = 0;
    Time step_at_;
};

class Servo : public Output {
public:
    using Output::Output;

    void serve(const Message& request) override {
        switch (request.command()) {
        case command::write:
            angle_ = std::min(request.parameter(0), 180U);
            // The limits of the pulses are set only when they first start.
            real_angle_ = has_limits_ ? angle_ : std::min(angle_ + 42, 180);
            enable(true);
            return confirm(request, {angle_});
        case command::read_output:
            return answer(request, {angle_});
        case command::set_enable:
            enable(request.parameter(0) != 0);
            return confirm(request, {pin().angle.has_value()});
        case command::get_enable:
            return answer(request, {pin().angle.has_value()});
        }
    }

private:
    void enable(bool enabled) {
        pin().angle = enabled ? std::optional(real_angle_) : std::nullopt;
        has_limits_ |= enabled;
        chip_.had_servo |= enabled;
    }

    uint8_t angle_ = 93;
    uint8_t real_angle_ = 93;
    bool has_limits_ = false;
};

class Tone : public Output {
public:
    using Output::Output;

    void serve(const Message& request) override {
        if (request.command() != command::write && request.command() != command::stop_tone)
            return;
        pin().tone = 0;
        if (request.command() == command::stop_tone)
            return confirm(request, {});
        const unsigned frequency = std::clamp(request.parameter(0, 2), 20U, 20000U);
        // There is one timer for all tones.
        if (std::ranges::none_of(chip_.pins, [](const Pin& other) { return other.tone; }))
            pin().tone = played(frequency);
        const unsigned duration = request.parameter(2, 2);
        chip_.block(1ms * duration, [=, this] {
            if (duration)
                pin().tone = 0;
            confirm(request, big_endian(frequency << 16 | duration, 4));
        });
    }

private:
    // An AVR counts a half period in 8 bits, at 15625 Hz for the lowest tones.
    unsigned played(unsigned frequency) const {
        const unsigned ticks = 15625 / 2 / frequency;
        return ticks <= 256 || chip_.board.is_due ? frequency : (15625 / (ticks - 256) + 1) / 2;
    }
};

class LedStrip : public Output {
public:
    LedStrip(Chip& chip, const Message& set_up)
        : Output(chip, set_up), colors_(set_up.parameter(1, 2)) {
        pin().leds.resize(colors_.size());
    }

    void serve(const Message& request) override {
        const uint8_t verb = request.command();
        const unsigned led = request.parameter(0, 2);
        uint32_t beyond = 0;
        uint32_t& color = led < colors_.size() ? colors_[led] : beyond;
        if (verb == command::show_rgb || verb == command::set_rgb)
            color = request.parameter(2, 3);
        if (verb == command::set_rgb)
            echo(request, 5);
        if (verb == command::get_rgb)
            answer(request, {byte(led, 1), byte(led), byte(color, 2), byte(color, 1), byte(color)});
        if (verb != command::show && verb != command::show_rgb)
            return;
        // However short the strip, a frame that follows at once is spoilt.
        const Duration time = std::max<Duration>(30us * colors_.size(), frame_time + 100us);
        chip_.deaf_until = chip_.time + time;
        chip_.block(time, [=, this] {
            pin().leds = colors_;
            echo(request, verb == command::show ? 0 : 5);
        });
    }

private:
    std::vector<uint32_t> colors_;
};

class IrSender : public Output {
public:
    using Output::Output;

    void serve(const Message& request) override {
        if (request.command() != command::write)
            return;
        pin().ir_sent.push_back(request.parameter(1, 4));
        chip_.block(68ms, [=, this] { echo(request, 5); });
    }
};

} // namespace

std::unique_ptr<Object> make_output(Chip& chip, const Message& set_up) {
    const uint8_t pin = set_up.channel();
    switch (set_up.type()) {
    case digital_out:
        return std::make_unique<DigitalOut>(chip, set_up);
    case analog_out:
        return make_if<AnalogOut>(chip.board.is_due && (pin == 66 || pin == 67), chip, set_up);
    case multi_out:
        return make_if<MultiOut>(set_up.parameter(0) >= 1 && set_up.parameter(0) <= 32, chip,
                                 set_up);
    case motor:
        return make_if<Motor>(set_up.parameter(1) <= 1, chip, set_up);
    case stepper:
        return make_if<Stepper>(set_up.parameter(3) <= 2, chip, set_up);
    case servo:
        return std::make_unique<Servo>(chip, set_up);
    case tone:
        return std::make_unique<Tone>(chip, set_up);
    case led_strip:
        return make_if<LedStrip>(set_up.parameter(1, 2) <= 1024, chip, set_up);
    case ir_send:
        return make_if<IrSender>(pin == chip.board.ir_pin, chip, set_up);
    default:
        return nullptr;
    }
}

} // namespace vaiod::rioc::emulated
