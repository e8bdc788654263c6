#include "server/blocks/track/odometer.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace vaiod::track {
namespace {

constexpr size_t longest_history = 1024;

} // namespace

bool Odometer::read(const Event& reading, uint32_t max) {
    // The count is taken to have gone the shorter way round.
    const int64_t size = int64_t{max} + 1;
    int64_t step = int64_t{reading.value} - count_.value_or(reading.value);
    step += step > size / 2 ? -size : step <= -size / 2 ? size : 0;
    // The earliest time that the reading allows puts the belt furthest on, so nothing fires early.
    const Time time = count_ ? std::max(reading.asked, read_at()) : reading.asked;
    const bool follows_gap = std::exchange(is_in_gap_, false) && count_;
    if (follows_gap &&
        std::abs(speed_before(history_.size() - 1)) * (time - read_at()).count() >= size / 2.0)
        return false;

    const bool is_sampled = reading.time.earliest < reading.time.latest;
    if (count_ && step == 0 && !is_sampled)
        return true;
    is_sampled_ = is_sampled;
    count_ = reading.value;
    position_ += step;
    // Of a belt that stands, the first reading and the last are enough.
    if (step == 0 && history_.size() > 1 && history_[history_.size() - 2].position == position_)
        history_.pop_back();
    if (history_.size() == longest_history)
        history_.pop_front();
    history_.push_back({time, position_, is_sampled, follows_gap});
    return true;
}

void Odometer::lose() {
    count_.reset();
    history_.clear();
}

double Odometer::speed_before(size_t index) const {
    if (index == 0 || history_[index].time == history_[index - 1].time)
        return 0;
    return static_cast<double>(history_[index].position - history_[index - 1].position) /
           static_cast<double>((history_[index].time - history_[index - 1].time).count());
}

std::optional<int64_t> Odometer::position_at(Time time) const {
    const auto after = std::ranges::upper_bound(history_, time, {}, &Reading::time);
    if (after == history_.begin())
        return after->position;
    const auto before = std::prev(after);
    if (after == history_.end() || !after->is_sampled)
        return before->position;
    const auto index = static_cast<size_t>(after - history_.begin());
    const double speed = speed_before(index);
    const double elapsed = static_cast<double>((time - before->time).count());
    // The belt's speed before a gap must give about the same place as its mean speed in the gap.
    if (after->follows_gap &&
        std::abs(speed_before(index - 1) - speed) * elapsed >
            std::abs(after->position - before->position) / 4.0 + 1 &&
        speed != 0)
        return std::nullopt;
    return before->position + std::llround(speed * elapsed);
}

Time Odometer::time_of(int64_t position) const {
    size_t index = history_.size() - 1;
    if (!is_sampled_)
        return read_at();
    // A few readings may have come since, while other parts were dealt with.
    for (int steps = 0; steps < 8 && index > 0 && history_[index - 1].position >= position; ++steps)
        --index;
    const double speed = speed_before(index);
    if (speed <= 0 || history_[index - 1].position >= position)
        return history_[index].time;
    return history_[index].time -
           Duration(std::llround((history_[index].position - position) / speed));
}

// It takes two steps in a row to show a speed, since one alone may be a leap.
Time Odometer::foresee(int64_t position) const {
    if (!is_sampled_ || history_.size() < 3)
        return never;
    const double speed =
        std::min(speed_before(history_.size() - 1), speed_before(history_.size() - 2));
    const double ahead = speed > 0 ? static_cast<double>(position - position_) / speed : HUGE_VAL;
    return ahead < static_cast<double>(Duration(24h).count())
               ? read_at() + Duration(std::llround(ahead))
               : never;
}

} // namespace vaiod::track
