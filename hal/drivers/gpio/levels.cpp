#include "hal/drivers/gpio/levels.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace vaiod::gpio {
namespace {

void for_each_line(Bits lines, auto action) {
    for (; lines; lines &= lines - 1)
        action(std::countr_zero(lines));
}

} // namespace

Levels::Levels(Bits levels, Interval read, Duration debounce, OnChange on_change, OnGap on_gap)
    : on_change_(std::move(on_change)), on_gap_(std::move(on_gap)), debounce_(debounce),
      raw_(levels), settled_(levels), read_at_(read.latest), last_edge_at_(read.earliest) {
    known_at_.fill(read.earliest);
}

bool Levels::add_edge(const Edge& edge) {
    settle(edge.when);
    const bool may_echo = (just_read_ & edge.line) && edge.when <= read_at_ + echo_time;
    just_read_ &= ~edge.line;
    const bool repeats = edge.rising == ((raw_ & edge.line) != 0);
    const Interval unseen = since_known(edge.line, edge.when);
    const Time edge_before = std::exchange(last_edge_at_, edge.when);
    known_at_[std::countr_zero(edge.line)] = edge.when;

    if (edge.lost > 0)
        add_loss({std::min(edge_before, unseen.earliest), edge.when});

    if (repeats) {
        if (may_echo)
            return true;
        // The kernel names an edge by the level that it finds a little later. If that is the old
        // level, a whole pulse has passed. Contacts do that as they bounce, and it is no gap, since
        // the pulse is taken into account here.
        change(edge.line, unseen);
    }
    change(edge.line, {edge.when, edge.when});
    return !repeats;
}

void Levels::add_loss(Interval loss) {
    if (loss.latest - loss.earliest >= debounce_)
        on_gap_(loss);
}

// A reading does not tell when a line changed, so the level that it ends never counts as settled.
void Levels::add_reading(Bits levels, Interval read) {
    just_read_ = ~Bits{0};
    read_at_ = read.latest;
    const Bits lines = levels ^ raw_;
    const Interval changed = since_known(lines, read.latest);
    known_at_.fill(read.earliest);
    if (lines)
        change(lines, changed);
}

// Returns the time from when the levels of all these lines were last known, up to `until`.
Interval Levels::since_known(Bits lines, Time until) const {
    Time earliest = until;
    for_each_line(lines, [&](int line) { earliest = std::min(earliest, known_at_[line]); });
    return {earliest, until};
}

void Levels::change(Bits lines, Interval changed) {
    if (debounce_ == 0s) {
        settled_ = raw_ ^= lines;
        return on_change_(settled_, changed);
    }
    raw_ ^= lines;
    const Interval settles{changed.earliest + debounce_, changed.latest + debounce_};
    for_each_line(lines, [&](int line) { settles_[line] = settles; });
}

void Levels::settle(Time time) {
    for (Time next; (next = next_settling()) <= time;) {
        Interval changed{next, next};
        for_each_line(raw_ ^ settled_, [&](int line) {
            if (settles_[line].latest != next)
                return;
            settled_ ^= Bits{1} << line;
            changed.earliest = std::min(changed.earliest, settles_[line].earliest);
        });
        on_change_(settled_, changed);
    }
}

Time Levels::next_settling() const {
    Time next = never;
    for_each_line(raw_ ^ settled_, [&](int line) { next = std::min(next, settles_[line].latest); });
    return next;
}

} // namespace vaiod::gpio
