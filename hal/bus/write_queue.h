#pragma once

#include <deque>
#include <functional>
#include <unordered_set>

#include "hal/device/device.h"

namespace vaiod {

// A WriteQueue holds the writes that a bus has accepted: those that wait, and those under way,
// which share one request.
// Each ends with one call of Point::done(), unless its point is released first.
class WriteQueue {
public:
    struct Write {
        std::shared_ptr<Point> point;
        Raw value = 0;
        Urgency urgency;
        // This counts the tries that got no reply. Any of them may have arrived.
        unsigned silent_tries = 0;
        bool is_recalled = false;
        // True for the end of a pulse that never started, so that the output is off already.
        bool is_redundant = false;
        // True if a request that it shared was refused.
        bool must_go_alone = false;

        // Switching off has no deadline.
        Time deadline() const { return urgency.is_switching_off() ? never : point->write_deadline; }
        // True for switching off, unless the output may be one that spoils a shared request.
        bool may_share() const;
    };

    const std::deque<Write>& waiting() const { return waiting_; }
    const std::vector<Write>& current() const { return current_; }

    void add(Point& point, Raw value, Urgency urgency);
    // Drops the point's write without telling the point.
    void release(const Point& point);
    // Ends the point's write at once if it waits. If it is under way, it gets no further try,
    // and this returns true.
    bool recall(Point& point);
    // Fails the waiting writes of the chosen points.
    void fail_waiting(const std::function<bool(const Point&)>& is_chosen, const Error& why);
    // Fails the waiting writes whose deadlines have passed.
    void expire(Time time);

    // Makes a waiting write the one under way.
    void start(size_t index);
    // Adds the waiting writes of these points to the one under way.
    void join(const Points& points);
    // Ends the writes under way, if there are any.
    void finish(const Error& error);
    // Fails a write that the slave has refused. Writes that shared the request are queued again, to
    // go one by one.
    void refuse(const Error& refusal);
    // Puts an interrupted write back at the head of the queue, or ends it if it was recalled.
    void put_back();
    // Queues a write that got no reply again, or fails it if it must not be repeated.
    void retry_or_fail(const Error& silence, unsigned most_tries);

private:
    std::deque<Write> waiting_;
    std::vector<Write> current_;
    // The last write that was started for each of these points switched it off, and succeeded.
    std::unordered_set<const Point*> switched_off_;
};

} // namespace vaiod
