// The file does not name the board, so each warning says which boards it is for.

#include "hal/drivers/rioc/hazards.h"

#include <algorithm>
#include <set>

namespace vaiod::rioc {
namespace {

constexpr uint8_t last_uno_pin = 21;
constexpr unsigned most_uno_samples = 9 * 32;
constexpr unsigned widest_avr_row = 16;

Raw to_raw(const ChannelEntry& entry, Raw value) {
    const Range& range = entry.point->range;
    return (*entry.keys)["active_low"].flag().value_or(false) ? range.hi - value : range.lo + value;
}

void warn_of_low_tone(const ChannelEntry& entry) {
    Keys& keys = *entry.keys;
    const Raw least = entry.point->field->least;
    const auto warn = [&](const Key& key, Raw value) {
        if (value != 0 && value < least && !entry.point->check(value))
            key.warn(fmt::format("{0} is a tone of {1} Hz, which an AVR cannot play, so it gets "
                                 "{2} Hz; choose silence, or {2} Hz or more",
                                 key.name(), value, least));
    };
    if (!keys["safe"].is_text())
        warn(keys["safe"], entry.off());
    warn(keys["initial"], entry.value_of(keys["initial"]).value_or(0));
}

} // namespace

std::optional<Raw> ChannelEntry::value_of(const Key& key) const {
    const auto value = key.is_text() ? std::nullopt : key.integer(0, UINT32_MAX);
    return value ? std::optional(to_raw(*this, *value)) : std::nullopt;
}

Raw ChannelEntry::off() const {
    const Range& range = point->range;
    return value_of((*keys)["safe"])
        .value_or(to_raw(*this, std::clamp<Raw>(-range.lo, 0, range.hi - range.lo)));
}

void warn_of_hazards(const std::vector<ChannelEntry>& unit) {
    bool may_be_uno = true;
    bool has_servo = false;
    for (const auto& [point, keys] : unit) {
        may_be_uno &= fits_uno(point->recipe);
        has_servo |= point->recipe.type->type == servo;
    }
    std::set<Place> seen;
    unsigned tones = 0;
    unsigned samples = 0;
    for (const ChannelEntry& entry : unit) {
        const Recipe& recipe = entry.point->recipe;
        const uint8_t type = recipe.type->type;
        Keys& keys = *entry.keys;
        if (!seen.insert(recipe.place()).second)
            continue;
        if (const auto pin = pin_on_servo_timer(recipe, may_be_uno); pin && has_servo)
            keys.heading().warn(
                fmt::format("a servo spoils PWM on pin {} of {}; choose another pin", *pin,
                            may_be_uno ? "an Uno or a Nano" : "a Mega"));
        if (recipe.pulls_down)
            keys["bias"].warn("an AVR, such as an Uno or a Mega, has no pull-down, and the pin "
                              R"(floats; there, fit a resistor and set bias = "none")");
        if ((type == multi_in || type == multi_out) && recipe.places().size() > widest_avr_row)
            keys["count"].warn("an AVR, such as a Mega, gets more than 16 pins in a row wrong; "
                               "there, split them among channels");
        if (type == tone)
            warn_of_low_tone(entry);
        if (type == tone && ++tones == 2)
            keys.heading().warn("an AVR, such as an Uno or a Mega, plays one tone at a time; "
                                "there, stop one before you start another");
        const bool had_room = samples <= most_uno_samples;
        samples += recipe.filter();
        if (may_be_uno && had_room && samples > most_uno_samples)
            keys["filter"].warn(fmt::format("an Uno or a Nano runs out of memory with more than {} "
                                            "samples in its filters; there, shorten them",
                                            most_uno_samples));
    }
}

std::optional<uint8_t> pin_on_servo_timer(const Recipe& recipe, bool may_be_uno) {
    if (recipe.type->type != motor && recipe.type->name != "pwm_out")
        return std::nullopt;
    std::vector<Place> places = recipe.places();
    if (recipe.set_up.parameter(1) != 0)
        places.resize(1); // A motor's second pin is its direction.
    for (const auto& [kind, pin] : places)
        if (may_be_uno ? pin == 9 || pin == 10 : pin >= 44 && pin <= 46)
            return pin;
    return std::nullopt;
}

bool fits_uno(const Recipe& recipe) {
    return recipe.type->type == user_channel ||
           std::ranges::all_of(recipe.places(),
                               [](const Place& place) { return place.number <= last_uno_pin; });
}

} // namespace vaiod::rioc
