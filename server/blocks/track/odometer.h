#pragma once

#include <deque>
#include <optional>

#include "server/blocks/track/layout.h"
#include "server/table/event.h"

namespace vaiod::track {

// An Odometer turns an encoder's counts, which wrap around, into the belt's position, which does
// not. It remembers the latest readings, so that it can tell where the belt was at an earlier time.
//
// An encoder is either exact, and reports each step as it happens, or sampled, so that the belt's
// way between two readings must be estimated.
class Odometer {
public:
    struct Place {
        int64_t position; // The belt was no further on than this.
        Doubt doubt;
    };

    // Takes a reading of an encoder that counts from 0 to `max`. It returns false, and takes
    // nothing, if the count may have gone half way round in a gap.
    bool read(const Event& reading, uint32_t max);
    // Readings may have been lost before the next one.
    void note_gap() { is_in_gap_ = true; }
    // The encoder has failed. The position goes on from where it is with the next reading.
    void lose();

    bool is_working() const { return count_.has_value(); }
    int64_t position() const { return position_; }

    // All that follow need a working encoder.

    Time read_at() const { return history_.back().time; }
    // True if no reading is still to come that would tell more about this time.
    bool has_covered(Time time) const { return !is_sampled_ || read_at() >= time; }
    // Returns nothing if the time lies in a gap in which the belt changed its speed.
    std::optional<Place> place_at(Time time) const;
    // Returns when the belt got to a position that it has just passed.
    Time time_of(int64_t position) const;
    // Returns when the belt will pass a position, if it may do so before a reading says it.
    Time foresee(int64_t position) const;

private:
    struct Reading {
        Time time;
        int64_t position;
        Duration delay; // The device may have taken the count this much later than `time`.
        bool is_sampled;
        bool follows_gap;
    };

    // Returns the mean counts a nanosecond in up to this many steps before the reading with this
    // index.
    double speed_before(size_t index, size_t steps = 1) const;

    std::optional<uint32_t> count_;
    int64_t position_ = 0;
    std::deque<Reading> history_;
    bool is_sampled_ = false;
    bool is_in_gap_ = false;
};

} // namespace vaiod::track
