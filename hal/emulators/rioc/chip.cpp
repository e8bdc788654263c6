#include "hal/emulators/rioc/chip.h"

#include <algorithm>

namespace vaiod::rioc::emulated {

void Chip::send(uint8_t destination, const Payload& data) {
    if (destination == broadcast)
        return;
    sending_until = time + frame_time;
    // The bound is for transports that are faster than the serial line.
    drained_at = std::clamp(drained_at, time, time + 8 * frame_time) + frame_time;
    const Frame frame = encode({id, destination, data});
    sent.insert(sent.end(), frame.begin(), frame.end());
}

void Chip::block(Duration duration, std::function<void()> then) {
    busy_until = time + duration;
    agenda.push_front(std::move(then));
}

void Chip::make_input(uint8_t pin, unsigned mode) {
    pins[pin].output = false;
    write(pin, mode == 0 || mode == 2);
}

unsigned Chip::count(uint8_t pin) const {
    const unsigned own = pins[pin].duty >= 128 ? 1023 : 0;
    return pins[pin].output ? own : pins[pin].applied.value_or(own);
}

void Chip::write_pwm(uint8_t pin, uint8_t duty) {
    if (had_servo && pin < 64 && (board.servo_timer_pins >> pin & 1))
        write(pin, duty == 255);
    else if (pin < 64 && (board.pwm_pins >> pin & 1))
        pins[pin].duty = duty;
    else
        write(pin, duty >= 128);
}

void Object::send(uint8_t destination, uint8_t command, const Parameters& parameters) const {
    Payload data{type, command, channel};
    std::ranges::copy(parameters, &data[3]);
    chip_.send(destination, data);
}

void Object::answer(const Message& request, const Parameters& parameters) const {
    send(request.source, request.command() | command::reply_bit, parameters);
}

void Object::confirm(const Message& request, const Parameters& parameters) const {
    if (!silent && !chip_.silent)
        answer(request, parameters);
}

void Object::echo(const Message& request, size_t size) const {
    Parameters parameters{};
    std::copy_n(&request.data[3], size, parameters.begin());
    confirm(request, parameters);
}

} // namespace vaiod::rioc::emulated
