#pragma once

#include <deque>
#include <optional>

#include "hal/io/clock.h"

namespace vaiod::track {

// An Odometer turns an encoder's counts, which wrap around, into the belt's position, which does
// not. It remembers the latest positions, since a trigger may be reported after later counts.
class Odometer {
public:
    // Takes a reading of an encoder that counts from 0 to `max`. It returns false if nothing is
    // new.
    bool read(uint32_t count, uint32_t max, Time time);
    // The encoder has failed. The position goes on from where it is with the next reading.
    void lose();

    bool is_working() const { return count_.has_value(); }
    int64_t position() const { return position_; }
    // These two need a working encoder.
    int64_t position_at(Time time) const;
    Time moved_at() const { return history_.back().time; }

private:
    struct Place {
        Time time;
        int64_t position;
    };

    std::optional<uint32_t> count_;
    int64_t position_ = 0;
    std::deque<Place> history_;
};

} // namespace vaiod::track
