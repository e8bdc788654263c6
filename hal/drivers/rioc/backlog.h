#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "hal/device/urgency.h"
#include "hal/io/clock.h"
#include "proto/rioc/message.h"

namespace vaiod::rioc {

struct Object;
struct ObjectPoint;

enum class Job {
    probe,  // This sends VERSION, whose answer shows that all before it was dealt with.
    set_up, // This makes an object.
    verify, // This asks whether any object holds a pin.
    tune,   // This sets an object's notifications, limits or speed.
    read,
    check, // This asks whether an object is still there.
    write,
    bytes,     // This carries a UART's bytes, and is ended by the reply to a later request.
    hush,      // This stops unwanted notifications, a tone, or the unit's silent mode.
    leftovers, // This asks about an earlier run's objects, and may rightly get no answer.
    preset,    // This makes a pin an input until the next RESET.
};

struct Request {
    Job job = Job::probe;
    Message message;
    // This is null if the request concerns no single object of ours.
    std::shared_ptr<Object> object;
    std::shared_ptr<ObjectPoint> point; // Only a write has a point and a value.
    int64_t value = 0;
    Urgency urgency;
    bool guards = false;   // True for a read of an input that an interlock or a block needs.
    bool was_sent = false; // True once a request of this write may have changed the output.
    bool blocks = false;   // True if the unit attends to nothing else until it has answered.
    unsigned tries = 0;    // This counts the tries that went unanswered.
    Time deadline = never; // This is `never` once the request is abandoned.

    bool is_awaited() const { return deadline != never; }
    // True if the request has its message, which a write gets only when its turn comes.
    bool is_begun() const { return message.type() != unit_control; }
};

inline bool is_position_query(const Message& message) {
    return message.type() == stepper && message.command() == command::get_position;
}

// A Backlog holds what one unit was sent and has not answered, oldest first.
//
// Replies carry no sequence number, but a unit works in order. So an abandoned request stays here
// to take a late reply, until the reply to a later request proves it lost.
class Backlog {
public:
    void add(Request request);

    // Returns the awaited request that `reply` ends, if any, and adds those that it proves lost to
    // `lost`.
    std::optional<Request> take(const Message& reply, std::vector<Request>& lost);
    // Abandons the requests that are overdue at `time`, and adds them to `lost`.
    void expire(Time time, std::vector<Request>& lost);
    void clear() { requests_.clear(); }

    // Returns how many replies are awaited.
    size_t awaited() const;
    size_t awaited_guard_reads() const;
    // Returns when the first awaited reply is overdue.
    Time deadline() const;
    bool awaits(Job job) const;
    bool awaits(const Message& message) const;
    bool awaits_write(const Object& object) const;
    bool awaits_switching_off() const;
    // True while a request keeps the unit from attending to any other.
    bool is_blocked() const;
    // True if no reply can come late, except to a probe. Until then, only probes may be added.
    bool is_settled() const;
    // True if an awaited reply may well not come, which a probe would show sooner than the timeout.
    bool is_in_doubt() const;

private:
    std::vector<Request> requests_;
};

} // namespace vaiod::rioc
