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
    probe,  // VERSION: is the unit there, and has it dealt with all that was sent before?
    set_up, // makes an object
    verify, // after a SETUP that answered 0: does any object hold one of its pins?
    tune,   // sets an object's notifications, limits or speed
    read,
    check, // is the object still there?
    write,
    bytes,     // for a UART; never answered, so the reply to a later request ends it
    hush,      // ends notifications that nobody wants, a tone, or the unit's silence
    leftovers, // a question about an earlier run's objects, which may rightly get no answer
    preset,    // makes a pin an input for the time of one RESET
};

struct Request {
    Job job = Job::probe;
    Message message;
    std::shared_ptr<Object> object;     // none for a probe, bytes, or a job below those
    std::shared_ptr<ObjectPoint> point; // of a write
    int64_t value = 0;                  // of a write
    Urgency urgency;
    bool blocks = false;   // the unit, so that nothing may follow it
    unsigned tries = 0;    // that went unanswered
    Time deadline = never; // `never` once it is abandoned

    bool is_awaited() const { return deadline != never; }
    // A write gets its message only when its turn comes.
    bool is_begun() const { return message.type() != unit_control; }
};

inline bool is_position_query(const Message& message) {
    return message.type() == stepper && message.command() == command::get_position;
}

// What one unit was sent and has not answered, oldest first.
//
// Replies carry no sequence number, but a unit works in order. So a request that is abandoned stays
// here, to take its reply if that comes late, until the reply to a later one proves it lost.
class Backlog {
public:
    void add(Request request);

    // The awaited request that `reply` ends, if any. Those that it proves lost go to `lost`.
    std::optional<Request> take(const Message& reply, std::vector<Request>& lost);
    // Abandons the requests that are overdue at `time`, and adds them to `lost`.
    void expire(Time time, std::vector<Request>& lost);
    void clear() { requests_.clear(); }

    size_t awaited() const;
    Time deadline() const;
    bool awaits(Job job) const;
    bool awaits(const Message& message) const;
    bool awaits_write(const Object& object) const;
    bool awaits_urgent() const;
    bool is_blocked() const;
    // No reply can come late, but for that to a probe. Until then, only probes may be added.
    bool is_settled() const;
    // It awaits a reply that may well not come, which a probe would show sooner than the timeout.
    bool is_in_doubt() const;

private:
    std::vector<Request> requests_;
};

} // namespace vaiod::rioc
