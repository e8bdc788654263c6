#include "hal/drivers/gpio/levels.h"

#include <algorithm>
#include <bit>

namespace vaiod::gpio {
namespace {

void for_each_line(Bits lines, auto action) {
    for (; lines; lines &= lines - 1)
        action(std::countr_zero(lines));
}

} // namespace

Levels::Levels(Bits levels, Time when, Duration debounce, Changed changed)
    : changed_(std::move(changed)), debounce_(debounce), raw_(levels), settled_(levels),
      read_at_(when) {}

bool Levels::add_edge(const Edge& edge) {
    settle(edge.when);
    const bool may_echo = (just_read_ & edge.line) && edge.when <= read_at_ + echo_time;
    just_read_ &= ~edge.line;
    const bool repeats = edge.rising == ((raw_ & edge.line) != 0);
    if (repeats) {
        if (may_echo)
            return true;
        // The kernel names an edge by the level that it finds a little later. If that is the old
        // level, a whole pulse has passed.
        change(edge.line, edge.when);
    }
    change(edge.line, edge.when);
    return !repeats;
}

// A reading does not tell when a line changed, so the level that it ends never counts as settled.
void Levels::add_reading(Bits levels, Time when) {
    just_read_ = ~Bits{0};
    read_at_ = when;
    if (levels != raw_)
        change(levels ^ raw_, when);
}

void Levels::change(Bits lines, Time when) {
    if (debounce_ == 0s) {
        settled_ = raw_ ^= lines;
        return changed_(settled_, when);
    }
    raw_ ^= lines;
    for_each_line(lines, [&](int line) { settles_at_[line] = when + debounce_; });
}

void Levels::settle(Time time) {
    for (Time next; (next = next_settling()) <= time;) {
        for_each_line(raw_ ^ settled_, [&](int line) {
            if (settles_at_[line] == next)
                settled_ ^= Bits{1} << line;
        });
        changed_(settled_, next);
    }
}

Time Levels::next_settling() const {
    Time next = never;
    for_each_line(raw_ ^ settled_, [&](int line) { next = std::min(next, settles_at_[line]); });
    return next;
}

} // namespace vaiod::gpio
