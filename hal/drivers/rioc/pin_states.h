#pragma once

#include "hal/device/node.h"
#include "hal/drivers/rioc/object_table.h"

namespace vaiod::rioc {

// A Preset says what a pin must hold before an object's SETUP, which takes the pin as it is. On an
// AVR, an input's pull-up outlives a RESET, and is the level at which the pin then becomes an
// output.
struct Preset {
    uint8_t pin = 0;
    bool is_high = false;
    bool is_written = true; // True if the object gives the pin a level soon after its SETUP.

    // Returns the SETUP of the input that brings this state about.
    Message set_up() const;
};

// Returns the states that an object needs its pins to be in before its SETUP.
std::vector<Preset> presets_of(const Recipe& recipe, const Points& points);

// A PinStates knows what a unit's pins keep through a RESET. At first, nothing is known.
class PinStates {
public:
    // Notes that the board has powered up, which leaves every pin floating.
    void power_up();
    // Notes that an object of that class holds the pin.
    void take(uint8_t pin, uint8_t type);
    // Notes that the unit has answered a preset's SETUP.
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
        used, // An object has used the pin, and may have left it in any state.
    };

    std::array<State, 256> states_{};
    bool had_servo_ = false;
};

} // namespace vaiod::rioc
