#pragma once

#include "hal/drivers/rioc/backlog.h"
#include "hal/drivers/rioc/object.h"
#include <map>
#include <variant>

namespace vaiod::rioc {

// A PinHolders knows which object holds each pin, UART and user channel of one unit. Only a restart
// of the unit frees a place.
class PinHolders {
public:
    // True if the unit was heard to start, so that a place with no known holder is free.
    bool is_complete() const { return is_complete_; }
    bool is_held(Place place) const { return holders_.contains(place); }
    // True if this recipe made the object in its first place, unless the unit restarted unheard.
    bool is_ours(const Recipe& recipe) const;
    // True if all the recipe's places are known to be free.
    bool has_room_for(const Recipe& recipe) const;
    std::vector<uint8_t> held_pins() const;
    // Returns the requests that stop all known tones and notifications.
    std::vector<Message> quieting_requests() const;

    // Notes that the unit has started, which frees every place.
    void unit_started();
    // Notes that others may have made objects, while the known holders stay.
    void lose_track() { is_complete_ = false; }
    void forget_all() { *this = {}; }
    bool knows_none() const { return holders_.empty(); }

    // Notes that the recipe's SETUP has taken the place, or may have.
    void take(Place place, const Recipe& recipe) { holders_[place] = MadeBy{recipe.set_up}; }
    // Reserves a pin for a preset. Returns false if the pin is held already.
    bool take_for_preset(uint8_t pin);
    void release(Place place) { holders_.erase(place); }
    // Frees all the places that this recipe took.
    void release(const Recipe& recipe);
    // Notes that a request got no answer. If it was a SETUP, it may have come just after a restart,
    // and so have taken its places from their known holders.
    void doubt(const Request& unanswered);

private:
    // The holder is the object that this SETUP makes.
    struct MadeBy {
        Message set_up;
    };
    // The holder is the input that presets the pin until the next RESET.
    struct PresetInput {};
    // The holder is one of two objects, so no channel may use it.
    struct InDoubt {
        bool needs_tone_stop = false; // True if one is a tone, and the other bears a tone's STOP.
    };
    using Holder = std::variant<MadeBy, PresetInput, InDoubt>;

    static bool is_made_by(const Holder& holder, const Recipe& recipe);
    static bool needs_tone_stop(const Holder& holder);

    std::map<Place, Holder> holders_;
    bool is_complete_ = false;
};

} // namespace vaiod::rioc
