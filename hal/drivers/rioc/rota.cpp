#include "hal/drivers/rioc/rota.h"

#include <algorithm>

namespace vaiod::rioc {

void Rota::call(Unit& unit) {
    if (std::ranges::binary_search(awake_, unit.id(), {}, &Unit::id))
        return;
    resting_.erase({rests_until_[unit.id()], &unit});
    rest(unit, called);
}

void Rota::clear() {
    awake_.clear();
    resting_.clear();
}

void Rota::rest(Unit& unit, Time until) {
    resting_.emplace(rests_until_[unit.id()] = until, &unit);
}

void Rota::sort() {
    while (wake_next(called)) {
    }
    std::erase_if(awake_, [this](Unit* unit) {
        const std::optional<Time> until = unit->rests_until();
        if (until)
            rest(*unit, *until);
        return until.has_value();
    });
}

bool Rota::wake_next(Time time) {
    if (next_due() > time)
        return false;
    Unit* unit = resting_.extract(resting_.begin()).value().second;
    awake_.insert(std::ranges::upper_bound(awake_, unit->id(), {}, &Unit::id), unit);
    return true;
}

} // namespace vaiod::rioc
