#include "hal/drivers/rioc/pin_holders.h"

#include <algorithm>

#include "hal/drivers/rioc/object_table.h"

namespace vaiod::rioc {

bool PinHolders::is_made_by(const Holder& holder, const Recipe& recipe) {
    const auto* made = std::get_if<MadeBy>(&holder);
    return made && made->set_up == recipe.set_up;
}

bool PinHolders::needs_tone_stop(const Holder& holder) {
    if (const auto* made = std::get_if<MadeBy>(&holder))
        return made->set_up.type() == tone;
    const auto* doubt = std::get_if<InDoubt>(&holder);
    return doubt && doubt->needs_tone_stop;
}

bool PinHolders::is_ours(const Recipe& recipe) const {
    const auto found = holders_.find(recipe.place());
    return found != holders_.end() && is_made_by(found->second, recipe);
}

bool PinHolders::has_room_for(const Recipe& recipe) const {
    return is_complete_ &&
           std::ranges::none_of(recipe.places(), [this](Place place) { return is_held(place); });
}

std::vector<uint8_t> PinHolders::held_pins() const {
    std::vector<uint8_t> pins;
    for (const auto& [place, holder] : holders_)
        if (place.is_pin())
            pins.push_back(place.number);
    return pins;
}

std::vector<Message> PinHolders::quieting_requests() const {
    std::vector<Message> requests;
    for (const auto& [place, holder] : holders_) {
        const auto* made = std::get_if<MadeBy>(&holder);
        if (needs_tone_stop(holder))
            requests.push_back({.data = {tone, command::stop_tone, place.number}});
        else if (made && place == Place::of(made->set_up) &&
                 is_notification({.data = {made->set_up.type(), command::notification}}))
            requests.push_back(
                {.data = {made->set_up.type(), command::set_notification, place.number}});
    }
    return requests;
}

void PinHolders::unit_started() {
    holders_.clear();
    is_complete_ = true;
}

bool PinHolders::take_for_preset(uint8_t pin) {
    return holders_.try_emplace(Place::pin(pin), PresetInput{}).second;
}

void PinHolders::release(const Recipe& recipe) {
    std::erase_if(holders_, [&](const auto& entry) { return is_made_by(entry.second, recipe); });
}

void PinHolders::doubt(const Request& unanswered) {
    if (unanswered.job == Job::preset)
        holders_[Place::of(unanswered.message)] = PresetInput{};
    if (unanswered.job != Job::set_up)
        return;
    const Recipe& recipe = unanswered.object->recipe;
    for (const Place& place : recipe.places()) {
        const auto found = holders_.find(place);
        if (found == holders_.end() || is_made_by(found->second, recipe))
            continue;
        // A stepper would take a tone's STOP for a move to 0.
        found->second = InDoubt{needs_tone_stop(found->second) && recipe.type->type != stepper};
    }
}

} // namespace vaiod::rioc
