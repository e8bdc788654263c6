#pragma once

#include <optional>
#include <vector>

#include "server/table/event.h"

namespace vaiod::track {

// A Trigger turns the events of a track's sensor into the starts of parts, and into doubts: times
// in which parts may have passed unseen.
class Trigger {
public:
    // This returns true if it has added a start or a doubt.
    bool take(const Event& event);
    // Another channel takes the sensor's place.
    void replace();
    // The reload has ended, so a new sensor that has no value yet is a doubt.
    void end_reload();
    bool is_replaced() const { return is_replaced_; }

    Duration holdoff{};
    // The owner takes these two.
    std::vector<Interval> starts;
    uint32_t doubts = 0;

private:
    bool go_blind();

    std::optional<uint32_t> level_;
    std::optional<Time> gap_began_; // This is set if the next value ends a gap.
    Time deaf_until_;
    bool is_blind_ = false; // The sensor has failed, and that is counted.
    bool is_replaced_ = false;
};

} // namespace vaiod::track
