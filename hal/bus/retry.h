#pragma once

#include "hal/bus/backoff.h"
#include "hal/device/urgency.h"

namespace vaiod {

// When a port, a slave or a pin that is away is tried again: with back-off, unless an output
// behind it may be on and is owed its safe value.
class Retry {
public:
    Time due() const { return due_; }
    // The highest that is owed since the last success.
    Urgency urgency() const { return urgency_; }
    bool is_urgent() const { return urgency_.is_pressing(); }

    // Returns due().
    Time fail(Time time = now()) {
        const Duration pause = backoff_.next();
        if (!is_urgent())
            urgency_ = Urgency{}; // it has had its one try
        return due_ = time + (is_urgent() ? std::min(pause, 2 * Backoff::shortest) : pause);
    }
    void pause(Duration duration) { due_ = now() + duration; } // after what was no failure
    void succeed() { *this = {}; }
    // The next try is now, unless it is hurried already, and back-off starts anew.
    void hurry(Urgency urgency = Urgency{}) {
        if (!is_urgent() || !urgency.is_urgent()) {
            backoff_.reset();
            due_ = {};
        }
        urgency_ = std::max(urgency_, urgency);
    }

private:
    Backoff backoff_;
    Time due_;
    Urgency urgency_;
};

} // namespace vaiod
