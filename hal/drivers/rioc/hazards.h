#pragma once

#include "hal/drivers/rioc/object.h"

namespace vaiod::rioc {

// A channel, while the file is being read.
struct ChannelEntry {
    std::shared_ptr<ObjectPoint> point;
    Keys* keys = nullptr;

    // The raw value of the key `safe` or `initial`, if it gives one. The file must be sound.
    std::optional<Raw> value_of(const Key& key) const;
    // The raw value at which the output is off: the safe one, or else that at which it rests.
    Raw off() const;
};

// Warns of what one unit's firmware will get wrong, whatever it is told.
void warn_of_hazards(const std::vector<ChannelEntry>& unit);

// A pin on which the object makes PWM with the timer that servos take.
std::optional<uint8_t> pin_on_servo_timer(const Recipe& recipe, bool may_be_uno);

// Whether an Uno has all the object's pins.
bool fits_uno(const Recipe& recipe);

} // namespace vaiod::rioc
