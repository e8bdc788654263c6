#include "hal/drivers/rioc/pin_states.h"

namespace vaiod::rioc {

Message Preset::set_up() const {
    return {.data = {digital_in, command::set_up, pin, !is_high}};
}

std::vector<Preset> presets_of(const Recipe& recipe, const Points& points) {
    const uint8_t type = recipe.set_up.type();
    const std::vector<Place> places = recipe.places();
    if (type == analog_in)
        return {{places[0].number, false, false}};
    // A stepper takes its direction pin to say "forward" already.
    if (const unsigned mode = recipe.set_up.parameter(3); type == stepper && mode != 0)
        return {{places[0].number, mode == 2}, {places[1].number, mode == 2, false}};

    std::vector<Preset> presets;
    if (type == motor || type == stepper) {
        for (const Place& place : places)
            presets.push_back({place.number});
    } else if (type == digital_out || type == multi_out) {
        // A pin that is to be switched on may be on already.
        const auto& point = static_cast<const ObjectPoint&>(*points.front());
        const uint32_t off = point.levels(point.off);
        const uint32_t wanted = point.levels(point.wanted().value_or(point.off));
        for (size_t i = 0; i < places.size(); ++i)
            if (((off ^ wanted) >> i & 1) == 0)
                presets.push_back({places[i].number, (off >> i & 1) != 0});
    }
    return presets;
}

void PinStates::power_up() {
    states_.fill(State::floating);
    had_servo_ = false;
}

void PinStates::take(uint8_t pin, uint8_t type) {
    had_servo_ |= type == servo;
    if (type == digital_out || type == multi_out || type == motor || type == stepper)
        states_[pin] = State::driven;
    else if (type != analog_in && type != uart && type != user_channel)
        states_[pin] = State::used;
}

void PinStates::preset(const Message& set_up) {
    states_[set_up.channel()] = set_up.parameter(0) == 0 ? State::pulled_up : State::floating;
}

// SETUP does not change a pin that is driven, and a write switches it off sooner than a preset
// could. A free pin that nothing is known of is low, or has been high all along.
bool PinStates::meets(const Preset& preset) const {
    const State state = states_[preset.pin];
    if (state == (preset.is_high ? State::pulled_up : State::floating))
        return true;
    return preset.is_written &&
           (state == State::driven || (state == State::unknown && !preset.is_high));
}

std::vector<Preset> PinStates::missing_presets(const Object& object) const {
    std::vector<Preset> presets = presets_of(object.recipe, object.points);
    std::erase_if(presets, [this](const Preset& preset) { return meets(preset); });
    return presets;
}

} // namespace vaiod::rioc
