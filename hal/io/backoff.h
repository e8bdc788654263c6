#pragma once

#include <algorithm>
#include <utility>

#include "hal/io/clock.h"

namespace vaiod {

// A Backoff gives the pauses between the tries of something that keeps failing.
class Backoff {
public:
    static constexpr Duration shortest = 50ms;
    static constexpr Duration longest = 2s;

    // Returns the next pause. Each is twice as long as the one before, up to `longest`.
    Duration next() { return std::exchange(pause_, std::min(pause_ * 2, longest)); }
    void reset() { pause_ = shortest; }

private:
    Duration pause_ = shortest;
};

} // namespace vaiod
