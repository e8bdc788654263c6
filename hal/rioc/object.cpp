#include "hal/rioc/object.h"

#include <algorithm>

#include "proto/rioc/frame.h"

namespace vaiod::rioc {
namespace {

// What a busy unit needs for one round of all its objects.
constexpr Duration slowest_round = 2ms;

void read_input_keys(Section& keys, Recipe& recipe) {
    const Key interval_key = keys["sample_interval"];
    const auto filter = keys["filter"].integer(0, 32).value_or(0);
    const Duration interval = interval_key.duration(0us, 65535us).value_or(0us);
    if (interval_key && filter < 2)
        interval_key.mistake("sample_interval needs a filter; add a line such as filter = 4");
    recipe.set_up.set_parameter(1, 1, filter);
    recipe.set_up.set_parameter(2, 2, interval / 1us);
    // A filter starts out full of zeros. The extra eighth is for a unit's slow clock.
    if (filter >= 2)
        recipe.warm_up = (filter + 1) * (interval + interval / 8 + slowest_round);

    const bool notify = keys["notify"].flag().value_or(true);
    recipe.listen = {
        .data = {recipe.set_up.type(), command::set_notification, recipe.pin(), notify}};
}

void read_digital_in_keys(Section& keys, Recipe& recipe) {
    read_input_keys(keys, recipe);
    const auto mode = keys["bias"].choice<uint8_t>({{"pull_up", 0}, {"pull_down", 3}, {"none", 1}});
    recipe.set_up.set_parameter(0, 1, mode.value_or(0));
}

// An interval of 0 would let a noisy input fill the line, and with 0 bits some boards never tell.
void read_analog_in_keys(Section& keys, Recipe& recipe) {
    read_input_keys(keys, recipe);
    const Duration interval = keys["notify_interval"].duration(1ms, 65535ms).value_or(50ms);
    recipe.listen->set_parameter(1, 2, interval / 1ms);
    recipe.listen->set_parameter(3, 1, keys["significant_bits"].integer(1, 16).value_or(16));
}

constexpr std::string_view output_advice = "choose a pin that the board has and does not reserve";

constexpr ObjectType types[] = {
    {.name = "digital_in",
     .type = digital_in,
     .direction = Direction::input,
     .limits = {0, 1},
     .size = 1,
     .read = command::read,
     .read_keys = read_digital_in_keys,
     .advice = "choose a pin that the board has and does not reserve; pull_down needs firmware "
               "0.53"},
    {.name = "digital_out",
     .type = digital_out,
     .direction = Direction::output,
     .limits = {0, 1},
     .size = 1,
     .read = command::read_back,
     .write = command::write,
     .advice = output_advice},
    {.name = "pwm_out",
     .type = digital_out,
     .direction = Direction::output,
     .limits = {0, 255},
     .size = 1,
     .read = command::read_back_pwm,
     .write = command::write_pwm,
     .advice = output_advice},
    {.name = "analog_in",
     .type = analog_in,
     .direction = Direction::input,
     .limits = {0, 65535},
     .size = 2,
     .read = command::read,
     .read_keys = read_analog_in_keys,
     .advice = "give an analog pin's digital number: A0 is 14 on an Uno and 54 on a Mega"},
};

const ObjectType* read_type(Section& keys) {
    std::array<std::string_view, std::size(types)> names;
    std::transform(std::begin(types), std::end(types), names.begin(),
                   [](const ObjectType& type) { return type.name; });
    const auto index = keys.need("object", R"("digital_in")").choice(names);
    return index ? &types[*index] : nullptr;
}

// Equal for equal recipes.
std::string spell(const Recipe& recipe) {
    const Frame set_up = encode(recipe.set_up);
    const Frame listen = encode(recipe.listen.value_or(Message{}));
    return std::string(set_up.begin(), set_up.end()).append(listen.begin(), listen.end());
}

} // namespace

Message ObjectPoint::read_request() const {
    return {.data = {type->type, type->read, recipe.pin()}};
}

Message ObjectPoint::write_request(Raw value) const {
    Message request{.data = {type->type, type->write, recipe.pin()}};
    request.set_parameter(0, type->size, static_cast<uint32_t>(value));
    return request;
}

Raw ObjectPoint::value_in(const Message& reading) const {
    return reading.parameter(0, type->size);
}

std::shared_ptr<ObjectPoint> read_object(Section& keys, std::string_view unit) {
    const ObjectType* type = read_type(keys);
    const Key pin_key = keys.need("pin", "7");
    const auto pin = pin_key.integer(0, 255);
    if (!type) {
        keys.give_up();
        return nullptr;
    }

    auto point = std::make_shared<ObjectPoint>();
    point->type = type;
    point->direction = type->direction;
    point->limits = type->limits;
    point->recipe.set_up.data = {type->type, command::set_up,
                                 static_cast<uint8_t>(pin.value_or(0))};
    if (type->read_keys)
        type->read_keys(keys, point->recipe);
    // Channels that set an input up alike may share it, say for one edge each.
    if (pin)
        pin_key.claim(fmt::format("pin {} of {}", *pin, unit),
                      type->direction == Direction::input ? spell(point->recipe) : "");
    return point;
}

} // namespace vaiod::rioc
