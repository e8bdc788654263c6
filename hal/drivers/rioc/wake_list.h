#pragma once

#include <set>

#include "hal/drivers/rioc/unit.h"

namespace vaiod::rioc {

// A WakeList lets the units that have only routine work rest until that is due, so that a frame
// costs no more on a line with many units.
class WakeList {
public:
    // Makes the unit awake from the next update() on. Call it whenever the unit is told something.
    void wake_soon(Unit& unit);
    // Forgets all units. Call it before any is destroyed.
    void clear();

    // Wakes the units that were passed to wake_soon(), and lets those rest that can.
    void update();
    // Wakes the unit whose routine work has been due for longest. Returns false if none is due.
    bool wake_next(Time time);
    Time next_due() const { return resting_.empty() ? never : resting_.begin()->first; }

    // Returns the awake units in the order of their ids. Only update() and wake_next() add to them.
    const std::vector<Unit*>& awake() const { return awake_; }

private:
    static constexpr Time at_once = Time::min();

    void rest(Unit& unit, Time until);

    std::vector<Unit*> awake_;
    std::set<std::pair<Time, Unit*>> resting_;
    std::array<Time, 256> rests_until_; // The index is the unit's id.
};

} // namespace vaiod::rioc
