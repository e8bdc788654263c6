#pragma once

#include "hal/backoff.h"
#include "hal/master.h"
#include "hal/node.h"

namespace vaiod {

// A Bus's record of one slave, on the loop: what it is to be asked next, and what its points learn
// from the answer. The Bus decides when it has its turn.
class Station {
public:
    // As those of Device.
    bool refresh(Point& point);
    void watch(const Point& point);
    void release(const Point& point);

    // For a set-up or a poll.
    Time due() const { return anew_ ? set_up_at : std::min({set_up_at, poll_at_, check_at}); }
    bool is_settling() const { return settling_; }
    // It is out of service until it has been set up anew.
    void suspend(Time until);

    void start_set_up(Visit& visit);
    bool finish_set_up(Visit& visit, Time started); // false if more steps follow
    bool start_poll(Visit& visit, Time time);       // false if there is nothing to ask after all
    void finish_poll(const Visit& visit, Time started);

    std::shared_ptr<Slave> slave;
    Node* node = nullptr;
    Duration keep_alive{};
    Time set_up_at; // `never` while there is no need
    Time check_at = never;
    bool suspect = false;      // its last call met silence
    unsigned misses = 0;       // in a row
    unsigned visit_misses = 0; // the same, of set-ups and polls alone
    Backoff backoff;

private:
    void plan_poll();

    bool anew_ = true;
    bool settling_ = false; // between the steps of a set-up
    Time poll_at_ = never;
    std::vector<Point*> asked_;   // inputs whose readers wait
    std::vector<Point*> refused_; // at set-up
};

} // namespace vaiod
