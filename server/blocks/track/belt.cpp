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

void Belt::configure(const std::vector<Actuator>& actuators, Duration verdict_within,
                     bool takes_verdicts) {
    layout_ = std::make_shared<Layout>(actuators);
    verdict_within_ = verdict_within;
    takes_verdicts_ = takes_verdicts;
}

std::optional<uint32_t> Belt::start(Interval time, std::optional<int64_t> position) {
    ++counts_.parts;
    // A part that waits only for a verdict makes room.
    if (parts_.size() == most_parts && parts_.front().pending == 0) {
        close(parts_.front());
        tidy();
    }
    if (parts_.size() == most_parts) {
        overflow(time.latest, position);
        return std::nullopt;
    }
    const uint64_t serial = next_serial();
    Part& part = parts_.emplace_back(Part{.layout = layout_, .pending = 2});
    part.start[by_time] = {on_time_axis(time.earliest), on_time_axis(time.latest)};
    if (verdict_within_ != 0s)
        part.closes = time.latest + verdict_within_;
    if (layout_->decided_after)
        part.closes = std::min(part.closes, time.latest + *layout_->decided_after);
    queue_next_stop(serial, by_time);
    return number_of(serial);
}

void Belt::queue_next_stop(uint64_t serial, Axis axis) {
    Part& part = at(serial);
    const auto& stops = part.layout->stops(axis);
    if (part.next_stop[axis] < stops.size())
        arrivals_[axis].push(
            {part.start[axis].latest + stops[part.next_stop[axis]].offset, serial});
    else
        --part.pending;
}

std::optional<Interval> Belt::unplaced() const {
    if (first_unplaced_ == next_serial())
        return std::nullopt;
    const auto [earliest, latest] = parts_[first_unplaced_ - first_].start[by_time];
    return Interval{Time(Duration(earliest)), Time(Duration(latest))};
}

void Belt::place_next(std::optional<Span> position, Doubt doubt) {
    const uint64_t serial = first_unplaced_++;
    if (!position)
        return lose(serial);
    Part& part = at(serial);
    part.start[by_distance] = *position;
    part.doubt = doubt;
    part.place = places_.emplace(position->latest, position->earliest);
    queue_next_stop(serial, by_distance);
}

void Belt::overflow(Time time, std::optional<int64_t> position) {
    ++counts_.unjudged;
    ++counts_.missed;
    for (const Axis axis : {by_time, by_distance}) {
        if (axis == by_distance && !position)
            continue;
        for (const Layout::Stop& stop : layout_->stops(axis)) {
            if (stop.when != When::rejected)
                continue;
            const int64_t mark = (axis == by_time ? on_time_axis(time) : *position) + stop.offset;
            const int64_t step = axis == by_time ? std::max<int64_t>(stop.pulse.count() / 2, 1) : 1;
            Sweep& sweep =
                sweeps_[axis].try_emplace(stop.lane, Sweep{mark, mark, step}).first->second;
            sweep.next = std::min(sweep.next, mark);
            sweep.last = std::max(sweep.last, mark);
        }
    }
}

Error Belt::judge(std::optional<uint32_t> number, bool passes, Time time) {
    tidy(time);
    uint64_t serial = oldest_open_;
    if (number)
        serial =
            first_ + (uint64_t{*number} + last_part_number - number_of(first_)) % last_part_number;
    if (!number && serial == next_serial())
        return refusal("no part waits for one");
    if (serial >= next_serial() || number == 0U)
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

std::optional<Belt::Shot> Belt::step(Axis axis, int64_t reached, Time time) {
    auto& queue = arrivals_[axis];
    if (queue.empty() || queue.top().mark > reached)
        return sweep(axis, reached, time);
    const auto [mark, serial] = queue.top();
    queue.pop();
    Part& part = at(serial);
    const Layout& layout = *part.layout;
    const auto& stops = layout.stops(axis);
    const size_t first = part.next_stop[axis];

    // When the count leaps, the part has gone by each stop that the next part is now nearer to.
    size_t end = first;
    if (const int64_t halfway = axis == by_distance ? halfway_to_next(part) : INT64_MAX;
        halfway != INT64_MAX)
        end = std::ranges::lower_bound(stops, reached - std::max(halfway, part.start[axis].latest),
                                       {}, &Layout::Stop::offset) -
              stops.begin();
    const bool has_gone_by = end > first;
    end = std::max(end, first + 1);

    if (layout.decides(axis, first, end))
        decide(serial);
    const When fate = part.verdict == Verdict::passed ? When::passed : When::rejected;
    const bool fires =
        layout.has(axis, first, end, When::always) || layout.has(axis, first, end, fate);
    part.next_stop[axis] = static_cast<uint32_t>(end);
    queue_next_stop(serial, axis);
    if (has_gone_by) {
        if (fires)
            miss(part);
        return std::nullopt;
    }
    ++part.pending;
    const Time due(Duration(axis == by_time ? mark : part.start[by_time].latest));
    return Shot{stops[first].lane, axis, fires, serial, mark, due, stops[first].pulse, part.doubt};
}

Belt::Shot Belt::sweep(Axis axis, int64_t reached, Time time) {
    const auto due = std::ranges::find_if(
        sweeps_[axis], [&](const auto& entry) { return entry.second.next <= reached; });
    const Shot shot{due->first, axis, true, 0, reached, time};
    due->second.next = std::min(due->second.last, reached + due->second.step);
    if (due->second.last <= reached)
        sweeps_[axis].erase(due);
    return shot;
}

// The verdict is final now. So is that of each earlier part that no stop will decide any more.
void Belt::decide(uint64_t serial) {
    for (uint64_t earlier = oldest_open_; earlier <= std::min(serial, last_lost_); ++earlier)
        if (at(earlier).is_lost)
            close(at(earlier));
    close(at(serial));
}

// Both parts are taken to have started as early as they can have, which is the worst case.
int64_t Belt::halfway_to_next(const Part& part) const {
    const Span start = part.start[by_distance];
    const auto next = places_.upper_bound(start.latest);
    return next == places_.end() ? INT64_MAX : start.earliest + (next->second - start.earliest) / 2;
}

int64_t Belt::last_mark_for(const Shot& shot) const {
    if (shot.serial == 0)
        return INT64_MAX;
    const auto own = parts_.begin() + static_cast<ptrdiff_t>(shot.serial - first_);
    const Span start = own->start[shot.axis];
    const int64_t offset = shot.mark - start.latest;
    if (shot.axis == by_distance) {
        const int64_t halfway = own->place ? halfway_to_next(*own) : INT64_MIN / 2;
        return halfway == INT64_MAX ? INT64_MAX : halfway + offset;
    }
    // Parts that follow within the pulse's length are hit by it in any case.
    const auto next = std::partition_point(own + 1, parts_.end(), [&](const Part& part) {
        return part.start[by_time].latest < start.latest + shot.pulse.count();
    });
    return next == parts_.end()
               ? INT64_MAX
               : start.earliest + (next->start[by_time].earliest - start.earliest) / 2 + offset;
}

void Belt::finish(const Shot& shot, bool went_well) {
    if (shot.serial == 0)
        return;
    Part& part = at(shot.serial);
    --part.pending;
    if (!went_well)
        miss(part);
    tidy();
}

// A pulse at a place that is only guessed could hit another part.
void Belt::lose_position() {
    for (auto& queue = arrivals_[by_distance]; !queue.empty(); queue.pop())
        lose(queue.top().serial);
    while (unplaced())
        place_next(std::nullopt);
    for (Part& part : parts_)
        part.place.reset();
    places_.clear();
    sweeps_[by_distance].clear();
    tidy();
}

int64_t Belt::next_mark(Axis axis) const {
    int64_t mark = arrivals_[axis].empty() ? INT64_MAX : arrivals_[axis].top().mark;
    for (const auto& [lane, sweep] : sweeps_[axis])
        mark = std::min(mark, sweep.next);
    return mark;
}

Time Belt::next_time() const {
    if (is_first_done())
        return {};
    const Time closes = oldest_open_ < next_serial() ? parts_[oldest_open_ - first_].closes : never;
    return std::min(closes, Time(Duration(next_mark(by_time))));
}

// Ends a part's way along the distance. The part stays open until a later one is closed, since its
// verdict must not go to that one.
void Belt::lose(uint64_t serial) {
    Part& part = at(serial);
    const size_t end = part.layout->stops(by_distance).size();
    --part.pending;
    if (part.next_stop[by_distance] < end)
        miss(part);
    if (part.layout->decides(by_distance, part.next_stop[by_distance], end)) {
        part.is_lost = true;
        last_lost_ = std::max(last_lost_, serial);
    }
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

void Belt::tidy(Time time) {
    for (; oldest_open_ < next_serial(); ++oldest_open_) {
        Part& part = at(oldest_open_);
        const bool may_get_verdict = takes_verdicts_ || part.pending > 0;
        if (part.verdict == Verdict::open && part.closes > time && may_get_verdict)
            break;
        close(part);
    }
    // Forgetting thousands of parts at once would hold the loop up.
    for (const uint64_t end = first_ + 64; first_ < end && is_first_done(); ++first_) {
        if (parts_.front().place)
            places_.erase(*parts_.front().place);
        parts_.pop_front();
    }
}

} // namespace vaiod::track
