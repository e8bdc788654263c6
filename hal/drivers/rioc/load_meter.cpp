#include "hal/drivers/rioc/load_meter.h"

#include <algorithm>

namespace vaiod::rioc {

void LoadMeter::show(Node& node, const Route& route, Time time) {
    if (route.request_time == 0s || time - since_ < 1s)
        return;
    const Duration busy = route.busy_time(sent_, received_);
    node.counters["busy_percent"] = std::min<int64_t>(100 * busy / (time - since_), 100);
    *this = {};
    since_ = time;
}

void LoadMeter::restart(Node& node, const Route& route, Time time) {
    if (route.request_time > 0s)
        node.counters["busy_percent"] = 0;
    *this = {};
    since_ = time;
}

} // namespace vaiod::rioc
