#pragma once

#include "hal/drivers/rioc/line.h"
#include "hal/drivers/rioc/object_table.h"
#include "hal/drivers/rioc/pin_holders.h"

namespace vaiod::rioc {

// An Exchange holds one unit's requests from when they are queued until they are answered or lost.
class Exchange : Pinned {
public:
    // `holders` is told of every request that ends without an answer.
    Exchange(uint8_t unit, Node& node, Line& line, PinHolders& holders)
        : unit_(unit), node_(node), line_(line), holders_(holders) {}

    uint8_t unit() const { return unit_; }
    const Backlog& backlog() const { return backlog_; }
    Time sent_at() const { return sent_at_; }
    bool has_queued(Urgency least = {}) const {
        return !queue_.empty() && queue_.front().urgency >= least;
    }
    // True if a request that switches off is queued or awaits its reply.
    bool is_switching_off() const;
    // True if a request has blocked the unit since a guarding input was last asked.
    bool has_blocked_guards() const { return has_blocked_guards_; }
    // False if a reload has removed the request's point or object.
    bool is_wanted(const Request& request) const;

    // Queues a request, as the first or the last of those that are as urgent.
    void enqueue(Request request, bool is_first);
    // Queues a request that stops a tone, notifications or the unit's silent mode, unless the same
    // one is under way.
    void hush(const Message& request);
    // Takes the next queued request that may be sent, if it is at least that urgent. The ordinary
    // urgency takes only ordinary requests, since those have a share of their own.
    std::optional<Request> dequeue(Urgency least);
    // Takes the point's write out of the queue, if it is there.
    std::optional<Request> dequeue(const ObjectPoint& point);
    void drop_unwanted();

    // Sends a request now, and awaits its reply.
    void send(Request request, Time time);
    void send_probe(Time time);
    // Asks whether the object is still there, and marks it busy.
    void send_check(const ObjectPtr& object, Time time);
    // Sends RESET, for which no reply is awaited, and drops all that is queued.
    void send_reset();

    // Returns the request that a reply answers, if any. Those sent before it are lost.
    std::optional<Request> match(const Message& reply) { return backlog_.take(reply, lost_); }
    // Counts the overdue requests as lost, and returns all that are lost.
    const std::vector<Request>& expire(Time time);
    // Takes one lost request, for the caller to repeat or end.
    std::optional<Request> take_lost();

    // Tells the request's point, if it has one, that its write has ended.
    void end_write(const Request& request, const Error& error) const;
    // Faults all the unit's points, and then ends all requests.
    void fail_all(const Error& why);
    // Does the same, but lets the points that are still starting go on waiting.
    void suspend(const Error& why);
    // Stops expecting late replies, once the port has closed.
    void forget_sent() { backlog_.clear(); }

private:
    Message addressed(Message message) const;
    void end_requests(const Error& why);

    uint8_t unit_;
    Node& node_;
    Line& line_;
    PinHolders& holders_;
    std::vector<Request> queue_; // The most urgent request is first.
    Backlog backlog_;
    std::vector<Request> lost_;
    Time sent_at_;
    bool has_blocked_guards_ = false;
};

} // namespace vaiod::rioc
