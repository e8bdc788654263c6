#pragma once

#include <set>

#include "server/blocks/track/belt.h"
#include "server/blocks/track/odometer.h"
#include "server/table/block.h"

namespace vaiod::track {

// Lanes turns a belt's shots into writes, and drops those that would come too late. Each actuator
// has a lane with one write under way at most, and the lane's index is that write's ticket.
class Lanes {
public:
    Lanes(Belt& belt, const Odometer& odometer) : belt_(belt), odometer_(odometer) {}

    // Gives each actuator a lane, and returns them with that in place of their channel. The parts
    // in flight keep an actuator that has the same name, or else the same number and hardware.
    std::vector<Actuator> assign(std::vector<Actuator> actuators);

    void take(const Belt::Shot& shot, Time time, Block::Host& host);
    // Fires one lane whose shots have waited for its last write. It returns false if there is none.
    bool fire_next(Time time, Block::Host& host);
    // This is Block::finish().
    bool finish(uint32_t lane, bool was_taken);

    // Brings the deadlines of the writes under way forward, after a part has come or the belt has
    // moved.
    void review(Block::Host& host);
    // Returns the position from which review() is needed.
    int64_t review_from() const { return review_from_; }

private:
    struct Lane {
        Actuator actuator;
        bool is_in_file = false;
        std::vector<Belt::Shot> waiting;
        std::vector<Belt::Shot> sent;
        Time deadline;           // This is the deadline of the write under way.
        Time pulse_ends = never; // The last pulse would have ended then, had it been on time.
    };

    void fire(uint32_t index, Time time, Block::Host& host);
    Time due_time_of(const Belt::Shot& shot) const;
    Time deadline_of(const Belt::Shot& shot);

    Belt& belt_;
    const Odometer& odometer_;
    std::vector<Lane> lanes_;
    std::deque<uint32_t> ready_; // These lanes have shots that wait, and no write under way.
    std::set<uint32_t> writing_;
    size_t waiting_shots_ = 0;
    int64_t review_from_ = INT64_MAX;
};

} // namespace vaiod::track
