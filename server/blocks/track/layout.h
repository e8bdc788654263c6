#pragma once

#include <array>

#include "server/blocks/track/settings.h"

namespace vaiod::track {

// A part travels along two axes, which count nanoseconds and the encoder's counts.
enum Axis : uint8_t { by_time, by_distance };

// A Doubt says how much further on the belt a part may be than it is taken to be.
struct Doubt {
    int64_t counts = 0;
    Duration time{}; // The belt took this long for those counts.
};

inline int64_t on_time_axis(Time time) {
    return time.time_since_epoch().count();
}

// A Layout lists the actuators along each axis, in the order in which a part meets them. All parts
// that start with the same settings share one, so a part takes no memory for each actuator.
class Layout {
public:
    struct Stop {
        int64_t offset; // It lies this far behind the trigger.
        uint32_t lane;
        When when;
        Duration pulse;
        // For each value of When, this is the index of the first such stop from this one on.
        std::array<uint32_t, 3> first_with;
    };

    // The `channel` of each actuator must be its lane.
    explicit Layout(const std::vector<Actuator>& actuators);

    const std::vector<Stop>& stops(Axis axis) const { return stops_[axis]; }
    // True if a stop from `first` up to `end` has this `when`.
    bool has(Axis axis, size_t first, size_t end, When when) const {
        return first < end && stops_[axis][first].first_with[static_cast<size_t>(when)] < end;
    }
    // True if one of those stops depends on the verdict.
    bool decides(Axis axis, size_t first, size_t end) const {
        return has(axis, first, end, When::rejected) || has(axis, first, end, When::passed);
    }

    // This long after its trigger, a part meets the first timed stop that depends on the verdict.
    std::optional<Duration> decided_after;

private:
    std::array<std::vector<Stop>, 2> stops_;
};

} // namespace vaiod::track
