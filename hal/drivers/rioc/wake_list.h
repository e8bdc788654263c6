#pragma once

#include <set>

#include "hal/drivers/rioc/unit.h"

namespace vaiod::rioc {

// Keeps the units that have only their routine to do out of the way until their turn, so that a
// frame costs no more on a line with many of them.
class WakeList {
public:
    // The unit has been told something. It is awake after the next update().
    void wake_soon(Unit& unit);
    void clear(); // before units are destroyed

    // Wakes those that were at_once, and lets those rest that can.
    void update();
    // Wakes the one that has waited longest for its routine. False if none is due.
    bool wake_next(Time time);
    Time next_due() const { return resting_.empty() ? never : resting_.begin()->first; }

    // By id. Only update() and wake_next() add to them.
    const std::vector<Unit*>& awake() const { return awake_; }

private:
    static constexpr Time at_once = Time::min();

    void rest(Unit& unit, Time until);

    std::vector<Unit*> awake_;
    std::set<std::pair<Time, Unit*>> resting_;
    std::array<Time, 256> rests_until_; // by id
};

} // namespace vaiod::rioc
