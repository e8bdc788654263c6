#include "hal/drivers/rioc/wake_list.h"

#include <algorithm>

namespace vaiod::rioc {

void WakeList::wake_soon(Unit& unit) {
    if (std::ranges::binary_search(awake_, unit.id(), {}, &Unit::id))
        return;
    resting_.erase({rests_until_[unit.id()], &unit});
    rest(unit, at_once);
}

void WakeList::clear() {
    awake_.clear();
    resting_.clear();
}

void WakeList::rest(Unit& unit, Time until) {
    resting_.emplace(rests_until_[unit.id()] = until, &unit);
}

void WakeList::update() {
    while (wake_next(at_once)) {
    }
    std::erase_if(awake_, [this](Unit* unit) {
        const std::optional<Time> until = unit->rests_until();
        if (until)
            rest(*unit, *until);
        return until.has_value();
    });
}

bool WakeList::wake_next(Time time) {
    if (next_due() > time)
        return false;
    Unit* unit = resting_.extract(resting_.begin()).value().second;
    awake_.insert(std::ranges::upper_bound(awake_, unit->id(), {}, &Unit::id), unit);
    return true;
}

} // namespace vaiod::rioc
