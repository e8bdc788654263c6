// This file puts an object's values into messages, and takes them out.

#include "hal/drivers/rioc/object.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

constexpr Raw lowest_tone_in_a_file = 20;
// A busy unit needs this long for a round of its main loop, besides its objects' loop times.
constexpr Duration slowest_round = 2ms;

bool is_stepper_preset(const ObjectPoint& point) {
    return point.recipe.type->type == stepper && point.field->write == command::set_position;
}

} // namespace

Place Place::of(const Message& message) {
    const uint8_t type = message.type();
    return {type == uart           ? "UART"
            : type == user_channel ? "user channel"
                                   : "pin",
            message.channel()};
}

std::vector<Place> Recipe::places() const {
    const bool is_row = type->type == multi_in || type->type == multi_out;
    const bool has_four_wires = type->type == stepper && set_up.parameter(3) == 0;
    const unsigned count = is_row ? set_up.parameter(0) : has_four_wires ? 4U : type->fewest_pins;
    std::vector<Place> all(count, place());
    for (unsigned i = 1; i < count; ++i)
        all[i].number = is_row ? set_up.channel() + i : set_up.parameter(i - 1);
    return all;
}

Message Recipe::request(uint8_t command) const {
    return {.data = {set_up.type(), command, set_up.channel()}};
}

Duration Recipe::blocking_time(const Message& request) const {
    const uint8_t asked = request.command();
    switch (request.type()) {
    case digital_out:
        return asked == command::pulse ? request.parameter(1, 3) * 1us : 0us;
    case ultrasonic:
    case thermometer:
        return asked == command::read ? 30ms : 0ms;
    case led_strip:
        return asked == command::show || asked == command::show_rgb ? set_up.parameter(1, 2) * 30us
                                                                    : 0us;
    case ir_send:
        return asked == command::write ? 80ms : 0ms;
    default:
        return {};
    }
}

bool Recipe::notifies_every_change() const {
    return (set_up.type() == digital_in || set_up.type() == multi_in) &&
           std::ranges::any_of(tuning, [](const Message& request) {
               return request.command() == command::set_notification && request.parameter(0) != 0;
           });
}

unsigned Recipe::filter() const {
    const bool has_filter = set_up.type() == digital_in || set_up.type() == analog_in;
    return has_filter && set_up.parameter(1) >= 2 ? set_up.parameter(1) : 0;
}

// Frequent notifications can fill the line, and the unit then waits for each frame to leave.
Duration Recipe::loop_time() const {
    const bool notifies_often = std::ranges::any_of(tuning, [](const Message& request) {
        const Duration interval = request.parameter(1, 2) * 1ms;
        return request.command() == command::set_notification && request.parameter(0) != 0 &&
               interval > 0ms && interval < 50ms;
    });
    return (set_up.type() == analog_in ? 400us : 50us) + (notifies_often ? 1200us : 0us);
}

// A filter starts out full of zeros. The extra eighth is for a unit's slow clock.
Duration Recipe::warm_up(Duration all_loop_times) const {
    const Duration interval = set_up.parameter(2, 2) * 1us;
    return filter() == 0
               ? 0s
               : (filter() + 1) * (interval + interval / 8 + slowest_round + all_loop_times);
}

Error ObjectPoint::check(Raw value) const {
    return field->format == Format::tone && value >= lowest_tone_in_a_file ? Error{}
                                                                           : check_strictly(value);
}

Error ObjectPoint::check_strictly(Raw value) const {
    const bool is_silence = field->format == Format::tone && value == 0;
    if (field->least == 0 || value >= field->least || is_silence)
        return {};
    return failure("Could not write {} to the {}: the least {} is {}", value, recipe.type->name,
                   field->name, field->least);
}

uint32_t ObjectPoint::levels(Raw value) const {
    if (field->format == Format::pulse)
        return !pulses_high;
    return field->write == command::write_pwm ? value >= 128 : static_cast<uint32_t>(value);
}

Message ObjectPoint::write_request(Raw value) const {
    // A motor that is moving would keep its old target, and run on to it from the new position.
    if (value == halt || is_stepper_preset(*this))
        return recipe.request(command::stop);
    const auto number = static_cast<uint32_t>(value);
    Message request = recipe.request(field->write);
    switch (field->format) {
    case Format::byte:
        request.set_parameter(0, 1, number);
        break;
    case Format::tone:
        if (value == 0)
            return recipe.request(command::stop_tone);
        // A tone is sent with no duration, since one would block the unit.
        request.set_parameter(0, 2, static_cast<uint32_t>(std::max(value, field->least)));
        break;
    case Format::word:
        request.set_parameter(0, 2, number);
        break;
    case Format::long_word:
        request.set_parameter(0, 4, number);
        break;
    case Format::signed_number:
    case Format::distance:
        request.set_signed_parameter(static_cast<int32_t>(value));
        break;
    case Format::bits:
        request.set_bits_parameter(number);
        break;
    case Format::power:
        request.set_parameter(0, 1, value < 0);
        request.set_parameter(1, 1, value < 0 ? -number : number);
        break;
    case Format::pulse:
        if (value == 0)
            return recipe.tuning.front(); // This message writes the idle level.
        request.set_parameter(0, 1, pulses_high);
        request.set_parameter(1, 3, number);
        break;
    case Format::colour:
        request = recipe.request(first_led == last_led ? command::show_rgb : command::set_rgb);
        request.set_parameter(0, 2, first_led);
        request.set_parameter(2, 3, number);
        break;
    case Format::ir_code:
        request.set_parameter(1, 4, number);
        break;
    case Format::second_word:
    case Format::none:
        break;
    }
    return request;
}

std::optional<Message> ObjectPoint::next_request(const Message& last, Raw value) const {
    if (is_stepper_preset(*this) && last.command() == command::stop) {
        Message request = recipe.request(command::set_position);
        request.set_signed_parameter(static_cast<int32_t>(value));
        return request;
    }
    if (field->format != Format::colour || last.command() == command::show_rgb)
        return std::nullopt;
    // The request for the last of several LEDs shows them all.
    const unsigned led = last.parameter(0, 2) + 1;
    Message request = recipe.request(led == last_led ? command::show_rgb : command::set_rgb);
    request.set_parameter(0, 2, led);
    request.set_parameter(2, 3, last.parameter(2, 3));
    return request;
}

Raw ObjectPoint::value_in(const Message& reading) const {
    switch (field->format) {
    case Format::word:
        return reading.parameter(0, 2);
    case Format::second_word:
        return reading.parameter(2, 2);
    case Format::long_word:
        return reading.parameter(0, 4);
    case Format::signed_number:
        return reading.signed_parameter();
    case Format::bits:
        // An AVR fills the upper bits with copies of bit 15.
        return reading.bits_parameter() & limits.hi;
    case Format::power:
        return (reading.parameter(0) ? -1 : 1) * Raw{reading.parameter(1)};
    case Format::ir_code:
        return reading.parameter(1, 4);
    default:
        return reading.parameter(0);
    }
}

} // namespace vaiod::rioc
