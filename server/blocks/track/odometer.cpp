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
    history_.push_back(
        {time, position_, reading.time.latest - reading.asked, is_sampled, follows_gap});
    return true;
}

void Odometer::lose() {
    count_.reset();
    history_.clear();
}

double Odometer::speed_before(size_t index, size_t steps) const {
    const Reading& first = history_[index - std::min(index, steps)];
    const Reading& last = history_[index];
    return first.time == last.time ? 0
                                   : static_cast<double>(last.position - first.position) /
                                         static_cast<double>((last.time - first.time).count());
}

std::optional<Odometer::Place> Odometer::place_at(Time time) const {
    const auto after = std::ranges::upper_bound(history_, time, {}, &Reading::time);
    if (after == history_.begin())
        return Place{after->position};
    const auto before = std::prev(after);
    if (after == history_.end() || !after->is_sampled)
        return Place{before->position};
    const auto index = static_cast<size_t>(after - history_.begin());
    const auto elapsed = static_cast<double>((time - before->time).count());
    const auto way = static_cast<double>(after->position - before->position);
    double ahead = speed_before(index) * elapsed;
    double doubt = 0;
    // The belt's speed before a gap must give about the same place as its mean speed in the gap.
    if (after->follows_gap && way != 0) {
        const double other = std::clamp(speed_before(index - 1, 4) * elapsed, std::min(way, 0.0),
                                        std::max(way, 0.0));
        doubt = std::abs(other - ahead);
        if (doubt > std::abs(way) / 4 + 1)
            return std::nullopt;
        ahead = std::max(ahead, other);
    }
    // A delay that all requests have is part of the distances in the file. Only a longer one is a
    // doubt.
    const Reading& earlier = history_[index - std::min<size_t>(index, 2)];
    const Duration excess = std::max(before->delay, after->delay) -
                            std::min({earlier.delay, before->delay, after->delay});
    const double speed = std::abs(speed_before(index, 5));
    if (after->position != earlier.position)
        doubt += speed * static_cast<double>(excess.count());
    return Place{before->position + std::llround(ahead),
                 {std::llround(doubt), Duration(speed > 0 ? std::llround(doubt / speed) : 0)}};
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
