#include "server/blocks/track/layout.h"

#include <algorithm>

namespace vaiod::track {

Layout::Layout(const std::vector<Actuator>& actuators) {
    for (const Actuator& actuator : actuators) {
        stops_[actuator.distance ? by_distance : by_time].push_back(
            {actuator.distance ? *actuator.distance : actuator.delay.count(), actuator.channel,
             actuator.when, actuator.pulse});
        if (!actuator.distance && actuator.when != When::always)
            decided_after = std::min(decided_after.value_or(actuator.delay), actuator.delay);
    }
    for (std::vector<Stop>& stops : stops_) {
        std::ranges::sort(stops, {},
                          [](const Stop& stop) { return std::pair(stop.offset, stop.lane); });
        std::array<uint32_t, 3> first_with{UINT32_MAX, UINT32_MAX, UINT32_MAX};
        for (auto index = static_cast<uint32_t>(stops.size()); index-- > 0;) {
            first_with[static_cast<size_t>(stops[index].when)] = index;
            stops[index].first_with = first_with;
        }
    }
}

} // namespace vaiod::track
