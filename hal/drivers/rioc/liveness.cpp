#include "hal/drivers/rioc/liveness.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

constexpr unsigned most_missed_probes = 2;

} // namespace

// Opening the port may or may not have reset the unit, so its start message may never come.
void Liveness::port_opened(Time time) {
    search_at_ = time;
    booting_until_ = time + route_.boot_time;
    missed_probes_ = 0;
    retry_.hurry();
}

void Liveness::port_lost() {
    if (is_present())
        state_ = State::absent;
}

Liveness::Silence Liveness::missed_probe(Time time) {
    if (++missed_probes_ < most_missed_probes)
        return Silence::tolerated;
    return time < booting_until_ && !is_present() ? Silence::booting : Silence::gone;
}

void Liveness::fell_silent(Time time) {
    if (is_present())
        state_ = State::absent;
    search_at_ = retry_.fail(time);
    booting_until_ = {};
}

void Liveness::hurry(Urgency urgency) {
    retry_.hurry(urgency);
    // A frame that follows a RESET closely is lost.
    if (!is_resetting())
        search_at_ = std::min(search_at_, retry_.due());
}

void Liveness::reset_sent(Time time) {
    state_ = State::resetting;
    search_at_ = time + route_.timeout;
    booting_until_ = time + route_.boot_time;
}

} // namespace vaiod::rioc
