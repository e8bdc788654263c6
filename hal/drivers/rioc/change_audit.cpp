#include "hal/drivers/rioc/change_audit.h"

#include <utility>

namespace vaiod::rioc {

std::optional<Interval> ChangeAudit::notified(Raw value, Interval changed) {
    untold_.reset();
    const auto last = std::exchange(told_, Value{value, changed.earliest});
    if (last && last->value == value)
        return Interval{last->since, changed.latest};
    return std::nullopt;
}

std::optional<Interval> ChangeAudit::read(Raw value, Interval changed) {
    std::optional<Interval> gap;
    if (const auto untold = std::exchange(untold_, std::nullopt)) {
        // The first reading after a set-up is owed no notification.
        if (told_)
            gap = Interval{untold->since, changed.latest};
        told_ = untold;
    }
    (told_ && told_->value == value ? told_ : untold_) = Value{value, changed.earliest};
    return gap;
}

} // namespace vaiod::rioc
