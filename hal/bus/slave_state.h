#pragma once

#include <unordered_set>

#include "hal/bus/master.h"
#include "hal/bus/retry.h"
#include "hal/device/node.h"

namespace vaiod {

// A Bus's record of one slave, on the loop: what it is to be asked next, and what its points learn
// from the answer. The Bus decides when it has its turn.
class SlaveState {
public:
    // As those of Device.
    bool refresh(Point& point);
    void watch(const Point& point);
    void release(Point& point);
    void hurry(Point& point, Urgency urgency); // a point that is not ready
    // Makes the hurried outputs ready, if they need no set-up. True if there were any.
    bool admit_hurried();
    // After a silent set-up, makes the outputs ready all the same. False if it has none.
    bool admit_outputs(const Error& silence, bool is_lost);
    // Its urgent writes have gone ahead, so its set-up need not hurry.
    bool has_admitted() const { return has_admitted_ && hurried_.empty(); }

    // For a set-up or a poll.
    Time due() const { return anew_ ? set_up_at : std::min({set_up_at, poll_at_, check_at}); }
    bool is_settling() const { return settling_; }
    // It is out of service until it has been set up anew.
    void suspend(Time until);

    void start_set_up(Batch& batch);
    bool finish_set_up(Batch& batch, Time started); // false if more steps follow
    bool start_poll(Batch& batch, Time time);       // false if there is nothing to ask after all
    void finish_poll(const Batch& batch, Time started, bool was_interrupted);

    std::shared_ptr<Slave> slave;
    Node* node = nullptr;
    Duration keep_alive{};
    Time set_up_at; // `never` while there is no need
    Time check_at = never;
    bool suspect = false;       // its last call met silence
    unsigned misses = 0;        // in a row
    unsigned poll_misses = 0;   // the same, of set-ups and polls alone
    bool missed_urgent = false; // an urgent call met silence, and no write has succeeded since
    Time failed_at;             // when a call, or a point's set-up, last did
    Time missed_at;             // when a call last did, and not just the link
    unsigned steps = 0;         // of its set-up
    Retry retry;

private:
    void plan_poll();

    bool anew_ = true;
    bool has_admitted_ = false;
    bool settling_ = false; // between the steps of a set-up
    Time set_up_began_;
    Time poll_at_ = never;
    Backoff backoff_;                    // of set-ups for the refused
    std::unordered_set<Point*> asked_;   // inputs whose readers wait
    std::unordered_set<Point*> refused_; // at set-up
    std::unordered_set<Point*> hurried_;
    Points unfinished_; // of a poll that was interrupted
};

} // namespace vaiod
