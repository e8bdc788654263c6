#pragma once

#include <deque>
#include <functional>

#include "hal/device/device.h"

namespace vaiod {

// A WriteQueue holds the writes that a bus has accepted: those that wait, and the one under way.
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
    };

    const std::deque<Write>& waiting() const { return waiting_; }
    // Returns the write under way. Its point is null if there is none.
    const Write& current() const { return current_; }

    void add(Point& point, Raw value, Urgency urgency);
    // Drops the point's write without telling the point.
    void release(const Point& point);
    // Ends the point's write at once if it waits. If it is under way, it gets no further try.
    void recall(Point& point);
    // Fails the waiting writes of the chosen points.
    void fail_waiting(const std::function<bool(const Point&)>& is_chosen, const Error& why);

    // Makes a waiting write the one under way, and returns it.
    const Write& start(size_t index);
    // Ends the write under way, if there is one.
    void finish(const Error& error);
    // Puts an interrupted write back at the head of the queue, or ends it if it was recalled.
    void put_back();
    // Queues a write that got no reply again, or fails it if it must not be repeated.
    void retry_or_fail(const Error& silence, unsigned most_tries);

private:
    std::deque<Write> waiting_;
    Write current_;
};

} // namespace vaiod
