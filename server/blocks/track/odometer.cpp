#include "server/blocks/track/odometer.h"

#include <algorithm>
#include <utility>

namespace vaiod::track {
namespace {

constexpr size_t longest_history = 1024;

} // namespace

bool Odometer::read(uint32_t count, uint32_t max, Time time) {
    const std::optional<uint32_t> before = std::exchange(count_, count);
    if (before == count)
        return false;
    if (before) {
        // The count is taken to have gone the shorter way round.
        const int64_t size = int64_t{max} + 1;
        const int64_t step = int64_t{count} - *before;
        position_ += step + (step > size / 2 ? -size : step <= -size / 2 ? size : 0);
    }
    if (history_.size() == longest_history)
        history_.pop_front();
    history_.push_back({time, position_});
    return true;
}

void Odometer::lose() {
    count_.reset();
    history_.clear();
}

int64_t Odometer::position_at(Time time) const {
    const auto later = std::ranges::upper_bound(history_, time, {}, &Place::time);
    return (later == history_.begin() ? later : std::prev(later))->position;
}

} // namespace vaiod::track
