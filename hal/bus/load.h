#pragma once

#include "hal/io/clock.h"

namespace vaiod {

// A Load measures how busy a bus has been of late, and what its requests cost. It has no timer.
class Load {
public:
    // Notes a call, whatever became of it.
    void note_call(Interval call);
    // Notes what one answered request has cost, with the pause before it.
    void note_request(Duration cost);

    // Returns the share of the last few seconds that went into calls. If a call is under way, it
    // began at `busy_since`.
    unsigned busy_percent(Time time, Time busy_since = never) const;
    Duration usual_request() const { return usual_request_; }
    // Returns the cost of the slowest recent request.
    Duration slow_request() const { return slow_request_; }

private:
    double share_after(Interval call) const;

    // The busy share was this at the end of the last call.
    double share_ = 0;
    Time ended_;
    Duration usual_request_{};
    Duration slow_request_{};
};

} // namespace vaiod
