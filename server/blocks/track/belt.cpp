#include "server/blocks/track/belt.h"

#include <algorithm>
#include <utility>

#include "server/config/limits.h"

namespace vaiod::track {
namespace {

template <class... Args>
Error refusal(fmt::format_string<Args...> why, Args&&... args) {
    return {"Could not take the verdict: " + fmt::format(why, std::forward<Args>(args)...), 0,
            Trouble::not_accepted};
}

} // namespace

void Belt::configure(std::vector<Actuator> actuators, Duration verdict_within) {
    actuators_ = std::move(actuators);
    verdict_within_ = verdict_within;
}

std::optional<std::pair<Belt::Axis, int64_t>> Belt::mark_of(const Actuator& actuator, Time time,
                                                            std::optional<int64_t> position) {
    if (!actuator.distance)
        return {{by_time, (time + actuator.delay).time_since_epoch().count()}};
    return position ? std::optional(std::pair(by_distance, *position + *actuator.distance))
                    : std::nullopt;
}

std::optional<uint32_t> Belt::start(Time time, std::optional<int64_t> position) {
    ++counts_.parts;
    // A part that waits only for a verdict makes room.
    if (parts_.size() == most_parts && parts_.front().pending == 0) {
        close(parts_.front());
        tidy();
    }
    if (parts_.size() == most_parts) {
        overflow(time, position);
        return std::nullopt;
    }
    const uint64_t serial = end();
    Part& part = parts_.emplace_back();
    if (verdict_within_ != 0s)
        part.closes = time + verdict_within_;
    for (const Actuator& actuator : actuators_) {
        const auto mark = mark_of(actuator, time, position);
        if (!mark) {
            lose(part, actuator.when);
            continue;
        }
        arrivals_[mark->first].push({mark->second, serial, actuator.channel, actuator.when});
        ++part.pending;
        if (actuator.when != When::always && !actuator.distance)
            part.closes = std::min(part.closes, time + actuator.delay);
    }
    return number_of(serial);
}

void Belt::overflow(Time time, std::optional<int64_t> position) {
    ++counts_.unjudged;
    ++counts_.missed;
    for (const Actuator& actuator : actuators_) {
        const auto mark = mark_of(actuator, time, position);
        if (!mark || actuator.when != When::rejected)
            continue;
        const auto [axis, place] = *mark;
        const Sweep fresh{axis, place, place,
                          actuator.distance ? 1 : std::max<int64_t>(actuator.pulse.count() / 2, 1)};
        Sweep& sweep = sweeps_.try_emplace(actuator.channel, fresh).first->second;
        if (sweep.axis != axis)
            sweep = fresh;
        sweep.next = std::min(sweep.next, place);
        sweep.last = std::max(sweep.last, place);
    }
}

Error Belt::judge(std::optional<uint32_t> number, bool passes, Time time) {
    tidy(time);
    uint64_t serial = oldest_open_;
    if (number)
        serial =
            first_ + (uint64_t{*number} + last_part_number - number_of(first_)) % last_part_number;
    if (!number && serial == end())
        return refusal("no part waits for one");
    if (serial >= end() || number == 0U)
        return refusal("part {} is not on the belt; the verdict is late, or the number is wrong",
                       *number);
    Part& part = at(serial);
    if (part.verdict == Verdict::passed || part.verdict == Verdict::failed)
        return refusal("part {} has one already", number_of(serial));
    if (part.verdict == Verdict::unjudged || part.closes <= time)
        return refusal("it is too late for part {}", number_of(serial));
    part.verdict = passes ? Verdict::passed : Verdict::failed;
    ++(passes ? counts_.passed : counts_.failed);
    tidy();
    return {};
}

// Decides on the parts that have reached an actuator.
void Belt::collect(Axis axis, int64_t reached, Time time) {
    auto& queue = arrivals_[axis];
    for (batch_.clear(); !queue.empty() && queue.top().mark <= reached; queue.pop())
        batch_.push_back(queue.top());
    for (const Arrival& arrival : batch_) {
        if (arrival.when != When::always)
            for (uint64_t serial = oldest_open_; serial <= arrival.serial; ++serial)
                if (at(serial).is_lost || serial == arrival.serial)
                    close(at(serial));
        Part& part = at(arrival.serial);
        // When the count leaps, only the last part to come is at the actuator.
        const bool has_gone_by =
            axis == by_distance &&
            std::ranges::find(batch_.rbegin(), batch_.rend(), arrival.channel, &Arrival::channel)
                    ->mark > arrival.mark;
        const bool fires = arrival.when == When::always ||
                           (arrival.when == When::passed) == (part.verdict == Verdict::passed);
        if (fires && !has_gone_by) {
            due_.push_back({arrival.channel, arrival.serial,
                            axis == by_time ? Time(Duration(arrival.mark)) : time});
            continue;
        }
        --part.pending;
        if (fires)
            miss(part);
    }
}

std::optional<Belt::Shot> Belt::take_due(Time time, int64_t position) {
    const int64_t reached[] = {time.time_since_epoch().count(), position};
    if (due_.empty())
        for (const Axis axis : {by_time, by_distance})
            collect(axis, reached[axis], time);
    if (!due_.empty()) {
        const Shot shot = due_.front();
        due_.pop_front();
        return shot;
    }
    for (auto& [channel, sweep] : sweeps_) {
        if (sweep.next > reached[sweep.axis])
            continue;
        const Shot shot{channel, 0, time};
        sweep.next = std::min(sweep.last, reached[sweep.axis] + sweep.step);
        if (sweep.last <= reached[sweep.axis])
            sweeps_.erase(shot.channel);
        return shot;
    }
    tidy(time);
    return std::nullopt;
}

void Belt::finish(const Shot& shot, bool was_taken) {
    if (shot.serial == 0)
        return;
    Part& part = at(shot.serial);
    --part.pending;
    if (!was_taken)
        miss(part);
    tidy();
}

// A pulse at a place that is only guessed could hit another part.
void Belt::lose_position() {
    for (auto& queue = arrivals_[by_distance]; !queue.empty(); queue.pop()) {
        Part& part = at(queue.top().serial);
        --part.pending;
        lose(part, queue.top().when);
    }
    std::erase_if(sweeps_, [](const auto& entry) { return entry.second.axis == by_distance; });
    tidy();
}

int64_t Belt::next_mark(Axis axis) const {
    int64_t mark = arrivals_[axis].empty() ? INT64_MAX : arrivals_[axis].top().mark;
    for (const auto& [channel, sweep] : sweeps_)
        if (sweep.axis == axis)
            mark = std::min(mark, sweep.next);
    return mark;
}

Time Belt::next_time() const {
    const Time closes = oldest_open_ < end() ? parts_[oldest_open_ - first_].closes : never;
    return std::min(closes, Time(Duration(next_mark(by_time))));
}

// The part stays open until a later part is closed, since its verdict must not go to that one.
void Belt::lose(Part& part, When when) {
    miss(part);
    part.is_lost = part.is_lost || when != When::always;
}

void Belt::close(Part& part) {
    if (part.verdict != Verdict::open)
        return;
    part.verdict = Verdict::unjudged;
    ++counts_.unjudged;
}

void Belt::miss(Part& part) {
    counts_.missed += !std::exchange(part.is_missed, true);
}

// Closes the parts whose time is up, and forgets those that are done.
void Belt::tidy(Time time) {
    for (; oldest_open_ < end(); ++oldest_open_) {
        Part& part = at(oldest_open_);
        if (part.verdict == Verdict::open && part.closes > time)
            break;
        close(part);
    }
    for (; first_ < oldest_open_ && parts_.front().pending == 0; ++first_)
        parts_.pop_front();
}

} // namespace vaiod::track
