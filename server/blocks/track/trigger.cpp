#include "server/blocks/track/trigger.h"

#include <algorithm>
#include <utility>

namespace vaiod::track {

bool Trigger::take(const Event& event) {
    if (event.kind == Event::Kind::gap) {
        gap_began_ = event.time.earliest;
        const bool counts = !is_blind_ && event.time.latest >= deaf_until_;
        doubts += counts;
        return counts;
    }
    if (!event.has_value()) {
        level_.reset();
        is_replaced_ |= event.kind == Event::Kind::removal;
        return event.kind == Event::Kind::fault && !event.is_device_ready && go_blind();
    }
    is_blind_ = false;
    const std::optional<Time> gap_began = std::exchange(gap_began_, std::nullopt);
    const Time latest = event.time.latest;
    if (std::exchange(level_, event.value) != 0U || event.value != 1 || latest < deaf_until_)
        return false;
    deaf_until_ = latest + holdoff;
    // A sensor that speaks unasked does so when it changes, however long it was quiet before.
    const Time earliest = event.asked < latest ? event.time.earliest : latest;
    starts.push_back({std::min(earliest, gap_began.value_or(latest)), latest});
    return true;
}

void Trigger::replace() {
    level_.reset();
    is_replaced_ = true;
}

void Trigger::end_reload() {
    if (std::exchange(is_replaced_, false) && !level_)
        go_blind();
}

bool Trigger::go_blind() {
    const bool is_new = !std::exchange(is_blind_, true);
    doubts += is_new;
    return is_new;
}

} // namespace vaiod::track
