// This file lists the classes of objects, and reads the keys that choose and set up one.

#include <algorithm>

#include "hal/device/device.h"
#include "hal/drivers/rioc/object.h"

namespace vaiod::rioc {
namespace {

// Pulses are kept short, since nothing can make a unit safe while it pulses.
constexpr Duration longest_pulse = 100ms;
constexpr Raw slowest_stepper = 16;
// Below this frequency, an AVR's timer overflows and plays another tone.
constexpr Raw lowest_tone = 31;

void read_bias(Keys& keys, Recipe& recipe, size_t parameter) {
    const auto mode = keys["bias"].choice<uint8_t>({{"pull_up", 0}, {"pull_down", 3}, {"none", 1}});
    recipe.set_up.set_parameter(parameter, 1, mode.value_or(0));
    recipe.pulls_down = mode == 3;
}

void read_filter(Keys& keys, Recipe& recipe) {
    const Key interval_key = keys["sample_interval"];
    const auto filter = keys["filter"].integer(0, 32).value_or(0);
    const Duration interval = interval_key.duration(0us, 65535us).value_or(0us);
    if (interval_key && filter < 2)
        interval_key.mistake("sample_interval needs a filter; add a line such as filter = 4");
    recipe.set_up.set_parameter(1, 1, filter);
    recipe.set_up.set_parameter(2, 2, interval / 1us);
}

// An interval of 0 would let a restless input fill the line, and with 0 significant bits some
// boards never notify. So a class that has these settings gets defaults for them. The others notify
// every change.
void read_notification(Keys& keys, Recipe& recipe, Duration interval = {}, unsigned bits = 0) {
    Message request = recipe.request(command::set_notification);
    request.set_parameter(0, 1, keys["notify"].flag().value_or(true));
    if (interval > 0ms)
        request.set_parameter(
            1, 2, keys["notify_interval"].duration(1ms, 65535ms).value_or(interval) / 1ms);
    if (bits > 0)
        request.set_parameter(3, 1, keys["significant_bits"].integer(1, bits).value_or(bits));
    recipe.tuning.push_back(request);
}

void read_digital_in_keys(Keys& keys, ObjectPoint& point) {
    read_filter(keys, point.recipe);
    read_notification(keys, point.recipe);
    read_bias(keys, point.recipe, 0);
}

// A pin keeps its level through a RESET and a SETUP, so the idle one is written.
void read_digital_out_keys(Keys& keys, ObjectPoint& point) {
    if (point.field->format != Format::pulse)
        return;
    point.pulses_high = keys["idle"].choice<bool>({{"low", true}, {"high", false}}).value_or(true);
    Message idle = point.recipe.request(command::write);
    idle.set_parameter(0, 1, !point.pulses_high);
    point.recipe.tuning.push_back(idle);
}

void read_analog_in_keys(Keys& keys, ObjectPoint& point) {
    read_filter(keys, point.recipe);
    read_notification(keys, point.recipe, 50ms, 16);
}

void read_row_keys(Keys& keys, ObjectPoint& point) {
    const int64_t most = std::min(32, 256 - point.recipe.set_up.channel());
    const auto count = keys.need("count", "8").integer(1, most).value_or(1);
    point.recipe.set_up.set_parameter(0, 1, count);
    point.limits.hi = (Raw{1} << count) - 1;
    if (point.direction == Direction::output)
        return;
    read_bias(keys, point.recipe, 1);
    read_notification(keys, point.recipe);
}

void read_motor_keys(Keys& keys, ObjectPoint& point) {
    const auto mode = keys["mode"].choice<uint8_t>({{"two_pwm", 0}, {"pwm_dir", 1}});
    point.recipe.set_up.set_parameter(1, 1, mode.value_or(0));
}

void read_stepper_keys(Keys& keys, ObjectPoint& point) {
    const Key pins_key = keys["pins"];
    const size_t pins = pins_key.items(2, 4).size();
    const uint8_t mode =
        keys["mode"]
            .choice<uint8_t>({{"four_wire", 0}, {"pulse_dir", 1}, {"pulse_dir_low", 2}})
            .value_or(pins == 4 ? 0 : 1);
    if (pins > 0 && pins != (mode == 0 ? 4 : 2))
        pins_key.must_be("four pins for mode four_wire, and otherwise two: pulse and direction");
    point.recipe.set_up.set_parameter(3, 1, pins == 4 ? 0 : std::max<uint8_t>(mode, 1));
    if (point.field->write != command::go_to)
        return;
    point.halt = most_signed + 1;
    if (const auto speed = keys["speed"].integer(slowest_stepper, 65535)) {
        point.recipe.tuning.push_back(point.recipe.request(command::set_speed));
        point.recipe.tuning.back().set_parameter(0, 2, *speed);
    }
}

void read_encoder_keys(Keys& keys, ObjectPoint& point) {
    Recipe& recipe = point.recipe;
    read_bias(keys, recipe, 1);
    recipe.set_up.set_parameter(2, 2,
                                keys["sample_interval"].duration(0us, 65535us).value_or(0us) / 1us);
    if (point.direction == Direction::output)
        return;
    const Key key = keys["limits"];
    Range range = point.limits;
    if (const std::vector<Key> ends = key.items(2, 2); !ends.empty())
        range = {ends[0].integer(-most_signed, most_signed).value_or(range.lo),
                 ends[1].integer(-most_signed, most_signed).value_or(range.hi)};
    if (range.lo < range.hi)
        point.default_range = range;
    else
        key.must_be("[lo, hi] with lo below hi");
    for (const auto& [command, end] :
         {std::pair{command::set_lower, range.lo}, {command::set_upper, range.hi}}) {
        recipe.tuning.push_back(recipe.request(command));
        recipe.tuning.back().set_signed_parameter(static_cast<int32_t>(end));
    }
    read_notification(keys, recipe, 20ms, 24);
}

void read_thermometer_keys(Keys& keys, ObjectPoint& point) {
    const auto mode = keys["mode"].choice<uint8_t>({{"dht11", 1}, {"dht22", 2}});
    point.recipe.set_up.set_parameter(0, 1, mode.value_or(1));
    point.recipe.shelf_life = keys["sample_interval"].duration(0s, 60s).value_or(2s);
}

void read_led_strip_keys(Keys& keys, ObjectPoint& point) {
    const auto order = keys["order"].choice<uint8_t>(
        {{"grb", 0}, {"rgb", 0x06}, {"rbg", 0x09}, {"gbr", 0xa1}, {"brg", 0x58}, {"bgr", 0xa4}});
    const auto count = keys.need("count", "60").integer(1, 1024).value_or(1024);
    point.recipe.set_up.set_parameter(0, 1, order.value_or(0));
    point.recipe.set_up.set_parameter(1, 2, count);
    const auto led = keys["led"].integer(0, count - 1);
    point.first_led = led.value_or(0);
    point.last_led = led.value_or(count - 1);
}

void read_user_keys(Keys& keys, ObjectPoint& point) {
    if (point.direction == Direction::input)
        read_notification(keys, point.recipe, 20ms);
}

constexpr Direction in = Direction::input;
constexpr Direction out = Direction::output;
constexpr Range any_word{0, 0xffff};
constexpr Range any_long_word{0, 0xffffffff};
constexpr Range any_signed{-most_signed, most_signed};

constexpr Field read_back(Field field) {
    field.is_read_back = true;
    return field;
}

constexpr Field once(Field field) {
    field.is_once = true;
    return field;
}

constexpr Field measured(Field field, std::string_view unit, double factor, double offset = 0) {
    field.unit = unit;
    field.factor = factor;
    field.offset = offset;
    return field;
}

constexpr Field digital_in_fields[] = {{"level", in, {0, 1}, Format::byte}};
constexpr Field digital_out_fields[] = {
    read_back({"level", out, {0, 1}, Format::byte}),
    once({"pulse", out, {0, longest_pulse / 1us}, Format::pulse, Kind::action, command::pulse})};
constexpr Field pwm_out_fields[] = {
    read_back({"duty", out, {0, 255}, Format::byte, Kind::level, command::write_pwm})};
constexpr Field analog_in_fields[] = {{"level", in, any_word, Format::word}};
constexpr Field analog_out_fields[] = {read_back({"level", out, any_word, Format::word})};
constexpr Field multi_in_fields[] = {{"levels", in, any_long_word, Format::bits}};
constexpr Field multi_out_fields[] = {read_back({"levels", out, any_long_word, Format::bits})};
constexpr Field motor_fields[] = {read_back({"power", out, {-255, 255}, Format::power})};
// A target is an action, since a restart makes 0 of wherever the motor stands.
constexpr Field stepper_fields[] = {
    {"target", out, any_signed, Format::signed_number, Kind::action, command::go_to},
    {"steps", out, any_signed, Format::distance, Kind::action, command::go_to},
    {"position", in, any_signed, Format::signed_number},
    {"speed", out, any_word, Format::word, Kind::position, command::set_speed, slowest_stepper},
    {"stop", out, {0, 1}, Format::none, Kind::action, command::stop},
    once({"preset", out, any_signed, Format::signed_number, Kind::action, command::set_position})};
// Every angle enables the servo, so `enable` is no level that could be held.
constexpr Field servo_fields[] = {
    {"angle", out, {0, 180}, Format::byte, Kind::position},
    {"enable", out, {0, 1}, Format::byte, Kind::action, command::set_enable}};
constexpr Field encoder_fields[] = {
    {"position", in, any_signed, Format::signed_number},
    once({"preset", out, any_signed, Format::signed_number, Kind::action, command::preset})};
constexpr Field ultrasonic_fields[] = {measured({"distance", in, any_word, Format::word}, "cm", 1)};
constexpr Field thermometer_fields[] = {
    measured({"temperature", in, any_word, Format::word}, "°C", 0.1, -2730),
    measured({"humidity", in, {0, 1000}, Format::second_word}, "%", 0.1)};
constexpr Field tone_fields[] = {
    {"frequency", out, {0, 20000}, Format::tone, Kind::level, command::write, lowest_tone}};
constexpr Field led_strip_fields[] = {{"colour", out, {0, 0xffffff}, Format::colour}};
constexpr Field ir_send_fields[] = {
    once({"code", out, any_long_word, Format::ir_code, Kind::action})};
constexpr Field ir_receive_fields[] = {{"code", in, any_long_word, Format::ir_code, Kind::message}};
// The unit's sketch may change the value too, so it is not read back.
constexpr Field user_fields[] = {
    {"input", in, any_long_word, Format::long_word},
    {"output", out, any_long_word, Format::long_word, Kind::level, command::preset}};

constexpr std::string_view pin_advice = "choose pins that the board has and does not reserve";
constexpr std::string_view class_advice =
    "choose pins that the board has and does not reserve, and a firmware build with this class";

constexpr ObjectType types[] = {
    {"digital_in", digital_in, digital_in_fields, command::read, 1, 1, read_digital_in_keys,
     "choose a pin that the board has and does not reserve; pull_down needs firmware 0.53"},
    {"digital_out", digital_out, digital_out_fields, command::read_back, 1, 1,
     read_digital_out_keys, pin_advice},
    {"pwm_out", digital_out, pwm_out_fields, command::read_back_pwm, 1, 1, nullptr, pin_advice},
    {"analog_in", analog_in, analog_in_fields, command::read, 1, 1, read_analog_in_keys,
     "give an analog pin's digital number: A0 is 14 on an Uno and 54 on a Mega"},
    {"analog_out", analog_out, analog_out_fields, command::read_output, 1, 1, nullptr,
     "only a Due has analog outputs, on pins 66 and 67; elsewhere use pwm_out"},
    {"multi_in", multi_in, multi_in_fields, command::read, 1, 1, read_row_keys, class_advice},
    {"multi_out", multi_out, multi_out_fields, command::read_output, 1, 1, read_row_keys,
     class_advice},
    {"motor", motor, motor_fields, command::read_output, 2, 2, read_motor_keys, class_advice},
    {"stepper", stepper, stepper_fields, command::get_position, 2, 4, read_stepper_keys,
     pin_advice},
    {"servo", servo, servo_fields, 0, 1, 1, nullptr, pin_advice},
    {"encoder", encoder, encoder_fields, command::read, 2, 2, read_encoder_keys, pin_advice},
    {"ultrasonic", ultrasonic, ultrasonic_fields, command::read, 2, 2, nullptr, class_advice,
     "no echo; nothing is in range, or the sensor is not connected"},
    {"thermometer", thermometer, thermometer_fields, command::read, 1, 1, read_thermometer_keys,
     class_advice, "the sensor gave no reading; check its wiring, and mode"},
    {"tone", tone, tone_fields, 0, 1, 1, nullptr, pin_advice},
    {"led_strip", led_strip, led_strip_fields, 0, 1, 1, read_led_strip_keys, class_advice},
    {"ir_send", ir_send, ir_send_fields, 0, 1, 1, nullptr,
     "it needs pin 3 on an Uno or 9 on a Mega, and a firmware build with this class"},
    {"ir_receive", ir_receive, ir_receive_fields, 0, 1, 1, nullptr, class_advice},
    {"user", user_channel, user_fields, command::read, 1, 1, read_user_keys,
     "the stock firmware 0.53 has only user channel 0, and 0.41 has 0 to 31"},
};

template <class T>
const T* choose(const Key& key, std::span<const T> options) {
    std::vector<std::string_view> names;
    for (const T& option : options)
        names.push_back(option.name);
    const auto index = key.choice(names);
    return index ? &options[*index] : nullptr;
}

// A user channel's two fields also go by `direction`, as a channel of any other driver would.
const Field* read_field(Keys& keys, const ObjectType& type) {
    if (const Key key = keys["field"])
        return choose(key, type.fields);
    const bool is_output =
        type.type == user_channel && keys["direction"] && read_direction(keys) == out;
    return &type.fields[is_output ? 1 : 0];
}

// Returns false unless all the object's pins are given, and differ.
bool read_pins(const Key& key, Recipe& recipe) {
    const ObjectType& type = *recipe.type;
    const std::vector<Key> pins =
        type.most_pins == 1 ? std::vector{key} : key.items(type.fewest_pins, type.most_pins);
    const auto first = recipe.set_up.data.begin() + 2;
    auto next = first;
    for (const Key& pin : pins) {
        const auto number = pin.integer(0, 255);
        if (!number)
            return false;
        if (std::find(first, next, *number) != next) {
            key.must_be("pins that differ");
            return false;
        }
        *next++ = static_cast<uint8_t>(*number);
    }
    return !pins.empty();
}

std::string spell(const Message& message) {
    return {message.data.begin(), message.data.end()};
}

// Channels that set an object up alike may share it: an output for each field, and any number of
// inputs, say for one edge each.
void claim(const Key& key, const ObjectPoint& point, std::string_view unit) {
    const Recipe& recipe = point.recipe;
    const std::string object = fmt::format("{} of {}", recipe.place().name(), unit);
    const bool is_shared = recipe.type->type != digital_out;
    for (const Place& place : recipe.places())
        if (!key.claim(fmt::format("{} of {}", place.name(), unit),
                       is_shared ? spell(recipe.set_up) : ""))
            return;
    if (point.field->format == Format::colour) {
        for (unsigned led = point.first_led; led <= point.last_led; ++led)
            if (!key.claim(fmt::format("LED {} on {}", led, object)))
                break;
        return;
    }
    std::string tuning = "tuning";
    for (const Message& message : recipe.tuning)
        tuning += spell(message);
    if (!key.claim(fmt::format("the {} on {}", point.field->name, object),
                   point.direction == in ? tuning : ""))
        return;
    if (point.halt && !recipe.tuning.empty())
        key.claim("the fixed speed on " + object, tuning);
}

} // namespace

std::shared_ptr<ObjectPoint> read_object(Keys& keys, std::string_view unit) {
    const ObjectType* type = choose<ObjectType>(keys.need("object", R"("digital_in")"), types);
    const Field* field = type ? read_field(keys, *type) : nullptr;
    if (!field) {
        keys.give_up();
        return nullptr;
    }

    if (keys["direction"] && read_direction(keys) != field->direction)
        keys["direction"].mistake("object and field give the other direction; remove direction");
    if (const Key debounce = keys["debounce"])
        debounce.mistake("a RIOC unit has no debounce; use filter and sample_interval");

    auto point = std::make_shared<ObjectPoint>();
    point->field = field;
    point->direction = field->direction;
    point->kind = field->kind;
    point->limits = field->limits;
    if (!field->unit.empty())
        point->scale = Scale{field->factor, field->offset, std::string(field->unit)};
    point->recipe = {.type = type, .set_up = {.data = {type->type, command::set_up}}};

    const Key pins = type->most_pins == 1 ? keys.need("pin", "7") : keys.need("pins", "[5, 6]");
    const bool has_pins = read_pins(pins, point->recipe);
    if (type->read_keys)
        type->read_keys(keys, *point);
    if (has_pins)
        claim(pins, *point, unit);
    return point;
}

} // namespace vaiod::rioc
