#include "hal/bus/load.h"

#include <algorithm>
#include <cmath>

namespace vaiod {
namespace {

// Returns how much the past still counts after this time.
double weight_after(Duration time) {
    return std::exp(-std::chrono::duration<double>(time) / 2s);
}

} // namespace

double Load::share_after(Interval call) const {
    const double before = share_ * weight_after(call.earliest - ended_);
    return 1 - (1 - before) * weight_after(call.latest - call.earliest);
}

void Load::note_call(Interval call) {
    share_ = share_after(call);
    ended_ = call.latest;
}

void Load::note_request(Duration cost) {
    usual_request_ = usual_request_ == 0s ? cost : usual_request_ + (cost - usual_request_) / 16;
    slow_request_ = std::max(cost, slow_request_ - slow_request_ / 64);
}

unsigned Load::busy_percent(Time time, Time busy_since) const {
    return static_cast<unsigned>(
        std::lround(100 * share_after({std::min(busy_since, time), time})));
}

} // namespace vaiod
