#pragma once

#include <set>

#include "hal/drivers/rioc/unit.h"

namespace vaiod::rioc {

// Keeps the units that have only their routine to do out of the way until their turn, so that a
// frame costs no more on a line with many of them.
class Rota {
public:
    // The unit has been told something. It is awake after the next sort().
    void call(Unit& unit);
    void clear(); // before units are destroyed

    // Wakes those that were called, and lets those rest that can.
    void sort();
    // Wakes the one that has waited longest for its routine. False if none is due.
    bool wake_next(Time time);
    Time next_due() const { return resting_.empty() ? never : resting_.begin()->first; }

    // By id. Only sort() and wake_next() add to them.
    const std::vector<Unit*>& awake() const { return awake_; }

private:
    static constexpr Time called = Time::min();

    void rest(Unit& unit, Time until);

    std::vector<Unit*> awake_;
    std::set<std::pair<Time, Unit*>> resting_;
    std::array<Time, 256> rests_until_; // by id
};

} // namespace vaiod::rioc
