#pragma once

#include <optional>

#include "hal/device/point.h"

namespace vaiod::rioc {

// A ChangeAudit finds the lost notifications of an input that notifies every change.
//
// The same value notified twice proves a loss. A reading that differs from the last notification
// does not, since the unit may answer a read just before it notifies. The loss is proved only if
// the next reading comes with no notification before it.
class ChangeAudit {
public:
    // Each of these two takes a value and the time in which it can have changed. It returns the
    // gap that the value proves, if any.
    std::optional<Interval> notified(Raw value, Interval changed);
    std::optional<Interval> read(Raw value, Interval changed);

    // True if only another reading can show whether a notification was lost.
    bool is_in_doubt() const { return untold_.has_value(); }

private:
    struct Value {
        Raw value;
        Time since; // A change that went unseen came no sooner than this.
    };

    std::optional<Value> told_;   // The unit is known to have no notification of this value left.
    std::optional<Value> untold_; // This value was read, and its notification may still come.
};

} // namespace vaiod::rioc
