#pragma once

#include "hal/drivers/rioc/object.h"

namespace vaiod::rioc {

// A ChannelEntry is a channel while the file is being read.
struct ChannelEntry {
    std::shared_ptr<ObjectPoint> point;
    Keys* keys = nullptr;

    // Returns the raw value of the key `safe` or `initial`, if it gives one. The file must have no
    // mistakes.
    std::optional<Raw> value_of(const Key& key) const;
    // Returns the raw value at which the output is off: the safe one, or else that at which it
    // rests.
    Raw off() const;
};

// Warns of what one unit's firmware will get wrong, whatever it is told.
void warn_of_hazards(const std::vector<ChannelEntry>& unit);

// Returns a pin on which the object makes PWM with the timer that servos take, if there is one.
std::optional<uint8_t> pin_on_servo_timer(const Recipe& recipe, bool may_be_uno);

// True if an Uno has all the object's pins.
bool fits_uno(const Recipe& recipe);

} // namespace vaiod::rioc
