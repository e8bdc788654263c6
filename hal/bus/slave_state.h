#pragma once

#include <unordered_map>
#include <unordered_set>

#include "hal/bus/master.h"
#include "hal/bus/retry.h"
#include "hal/bus/scheduler.h"
#include "hal/device/node.h"

namespace vaiod {

// A SlaveState is a bus's record of one slave. It knows what the slave is to be asked next, and
// passes the answers on to the slave's points. It lives on the loop.
class SlaveState {
public:
    // A slave counts as down when this many calls in a row got no reply.
    static constexpr unsigned most_tries = 3;

    // These four do for one slave what Device's functions of the same names promise. The point that
    // hurry() is given must not be ready.
    bool refresh(Point& point);
    void watch(const Point& point);
    void release(Point& point);
    void hurry(Point& point, Urgency urgency);
    // Makes the hurried outputs ready, if the slave takes writes before its set-up. Returns true if
    // there were any.
    bool admit_hurried();
    // Makes the outputs ready although the set-up got no reply. Returns false if the slave has no
    // outputs.
    bool admit_outputs(const Error& silence, bool is_lost);

    // Returns what the scheduler needs to know of the slave.
    Scheduler::SlaveStatus status() const;
    bool is_given_up() const { return misses >= most_tries; }
    // Takes the slave out of service until it has been set up anew, which is due at `until`.
    void suspend(Time until);

    // Fills the batch for the next call of a set-up.
    void start_set_up(Batch& batch);
    // Reports what a set-up has found. Returns false, and reports nothing, if more calls must
    // follow.
    bool finish_set_up(Batch& batch);
    // Fills the batch with the inputs that are due: either those that guard, or the others. Returns
    // false if there is nothing to ask.
    bool start_poll(Batch& batch, Time time, bool is_guarding);
    // Reports a poll's readings. `call` gives the times for items that have none of their own. If
    // the poll was interrupted, the next one asks for the inputs that are left.
    void finish_poll(const Batch& batch, Interval call, bool was_interrupted);

    // This says which readings of a failed poll do not reach their points.
    enum class Lost { unanswered, all };
    // Notes that a poll has lost a reply. Each input that is left without its reading is told of a
    // gap just before its next reading.
    void begin_gaps(const Batch& batch, Time started, Lost lost);

    std::shared_ptr<Slave> slave;
    Node* node = nullptr;
    // This tells whether a reading whose request left at that time ends a gap.
    std::function<bool(const Point& point, Time asked)> is_overdue;
    // This is the slave's place in the list that the scheduler was last given.
    size_t index = 0;
    Duration keep_alive{};
    // The next set-up is due at this time, which is `never` while none is needed.
    Time set_up_at;
    // The slave is polled at this time even if no input is due.
    Time check_at = never;
    // True if the last call got no reply.
    bool is_silent = false;
    // This counts the calls in a row that got no reply.
    unsigned misses = 0;
    // This counts the set-ups and polls in a row that got no reply, whatever became of writes.
    unsigned poll_misses = 0;
    // True if an urgent call got no reply, and no write has succeeded since.
    bool has_missed_urgent = false;
    // A call, a point's set-up or the link last failed at this time.
    Time failed_at;
    // A call to this slave last failed at this time.
    Time call_failed_at;
    // This counts the answers and the finished calls of the latest set-up.
    unsigned set_up_progress = 0;
    Retry retry;

private:
    // A Round is the reading of one class of inputs, in as many calls as it takes.
    struct Round {
        Time due = never;
        // True if the last call was cut short.
        bool is_unfinished = false;
        // That call has not read these inputs.
        Points unread;
    };

    Round& round_of(const Point& point) { return point.guards ? guards_ : others_; }
    bool may_poll(Point& point) const;
    void report_value(const Batch::Item& item, Interval call);
    void plan_poll();

    // True while the slave is new or has been away, until a set-up has finished.
    bool needs_full_set_up_ = true;
    // True if outputs were made ready ahead of the set-up, which then need not hurry.
    bool has_admitted_ = false;
    // True between the calls of one set-up.
    bool is_mid_set_up_ = false;
    Time set_up_began_;
    Round guards_;
    Round others_;
    // This spaces the set-ups that try refused points again.
    Backoff backoff_;
    // Readers wait for these inputs.
    std::unordered_set<Point*> awaited_;
    // The last set-up refused these points.
    std::unordered_set<Point*> refused_;
    // These outputs are not ready, and an urgent value waits for each.
    std::unordered_set<Point*> hurried_;
    // Each of these inputs has lost a reply, and has gone unseen since the given time.
    std::unordered_map<Point*, Time> unseen_since_;
    // The last set-up has accepted these points.
    std::unordered_set<Point*> accepted_;
};

} // namespace vaiod
