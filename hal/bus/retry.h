#pragma once

#include "hal/device/urgency.h"
#include "hal/io/backoff.h"

namespace vaiod {

// A Retry says when to try again a port, a slave or a pin that is away. The pauses grow, but stay
// short while an output behind it may be on and waits for its safe value.
class Retry {
public:
    Time due() const { return due_; }
    // Returns the highest urgency that hurry() was given and that still counts.
    Urgency urgency() const { return urgency_; }
    bool is_urgent() const { return urgency_.is_pressing(); }

    // Notes a failed try, and returns the time of the next. An urgency that is not pressing ends
    // here, since it gets only one try.
    Time fail(Time time = now()) {
        const Duration pause = backoff_.next();
        if (!is_urgent())
            urgency_ = Urgency{};
        return due_ = time + (is_urgent() ? std::min(pause, 2 * Backoff::shortest) : pause);
    }
    // Puts the next try off without counting a failure.
    void pause(Duration duration) { due_ = now() + duration; }
    void succeed() { *this = {}; }
    // Makes the next try due now and restarts the back-off. If the tries are already pressing, a
    // further urgent write only raises the urgency.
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
