#pragma once

#include "hal/drivers/rioc/unit.h"

namespace vaiod::rioc {

// A GuardList holds those objects of all units on a line whose inputs an interlock or a block
// needs. It says which of them to read next, and how long reading them all can take.
class GuardList {
public:
    struct Guard {
        Unit* unit;
        ObjectPtr object;
    };

    // Finds the guarding objects anew, and marks them. Call it after a unit or a guard has changed.
    void update(std::map<uint8_t, Unit>& units, const Route& route);

    bool empty() const { return guards_.empty(); }
    // Returns the guard whose read has been due for longest and whose unit can send, if any.
    std::optional<Guard> most_overdue(Time time) const;
    // Returns when the next read falls due after `time`.
    Time next_due(Time time) const;
    // Returns how long it takes to read each guard once, with one other request before each.
    Duration round() const { return round_; }

private:
    std::vector<Guard> guards_;
    Duration round_{};
};

} // namespace vaiod::rioc
