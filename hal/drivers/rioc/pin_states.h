#pragma once

#include "hal/device/node.h"
#include "hal/drivers/rioc/object_table.h"

namespace vaiod::rioc {

// What a pin must hold before an object's SETUP, which takes it as it is. On an AVR, an input's
// pull-up outlives a RESET, and is the level at which the pin then becomes an output.
struct Preset {
    uint8_t pin = 0;
    bool is_high = false;
    bool is_written = true; // the object gives the pin a level soon after its SETUP

    Message set_up() const; // of the input that brings it about
};

std::vector<Preset> presets_of(const Recipe& recipe, const Points& points);

// What a unit's pins are known to keep through a RESET. At first, nothing is known.
class PinStates {
public:
    void power_up();
    void take(uint8_t pin, uint8_t type); // an object of that class holds it
    void preset(const Message& set_up);

    // True if the pin needs no preset to be as this one asks.
    bool meets(const Preset& preset) const;
    // Returns the presets that the object needs before its SETUP.
    std::vector<Preset> missing_presets(const Object& object) const;
    bool had_servo() const { return had_servo_; }

private:
    enum class State : uint8_t {
        unknown,
        floating,
        pulled_up,
        driven,
        used, // by an object that may have left it in any of these
    };

    std::array<State, 256> states_{};
    bool had_servo_ = false;
};

} // namespace vaiod::rioc
