#pragma once

#include <span>

#include "hal/device/urgency.h"
#include "hal/io/clock.h"

namespace vaiod {

// A Scheduler chooses what a bus does next. It has no thread, timer or clock: the caller passes in
// the time and the work that waits. The order is:
//
// 1. Switching off, and the set-ups that it waits for. Pressing work goes first, then that for
//    slaves that answer, then the more urgent. Silent slaves take turns.
// 2. Reads of guarding inputs, for the slave that has been due longest. While anything below waits,
//    these have every second request.
// 3. The starts of pulses, and the set-ups that they wait for.
// 4. Other writes, in the order of the queue.
// 5. Other set-ups and polls, for the slave that has been due longest.
//
// Rows 4 and 5 each have a turn once they have waited for eight turns of rows 3 to 5.
//
// Asking a silent slave costs a timeout. While another slave is up, silent slaves therefore get
// half of the time at most, and a tenth for rows 4 and 5 once they have been given up. Row 2 is
// never held back, since a slave that has been given up has no reads.
class Scheduler {
public:
    // This limit keeps a flood of pulses or writes from starving the rows below.
    static constexpr unsigned most_turns_waited = 8;

    struct SlaveStatus {
        // The slave's next set-up or poll is due at this time.
        Time due = never;
        // The next read of the slave's guarding inputs is due at this time.
        Time guards_due = never;
        // The slave's next set-up is due at this time.
        Time set_up_at = never;
        // This is the urgency of the writes that wait for the slave's set-up.
        Urgency set_up_urgency;
        bool is_up = false;
        // True if a set-up of several calls has begun and is not finished.
        bool is_mid_set_up = false;
        // True if the slave's last call got no reply.
        bool is_silent = false;
        // True if the slave has missed so many replies in a row that it counts as down.
        bool is_given_up = false;
        // True if an urgent call got no reply, and no write has succeeded since.
        bool has_missed_urgent = false;
        // A call to the slave last failed at this time.
        Time call_failed_at;
    };

    struct WriteStatus {
        // This is an index into the list of slaves.
        size_t slave = 0;
        Urgency urgency;
        // The output's last write failed at this time. It is zero if that write succeeded.
        Time failed_at;
    };

    using Slaves = std::span<const SlaveStatus>;
    using Writes = std::span<const WriteStatus>;

    struct Choice {
        enum class Action { wait, write, set_up_or_poll, read_guards };

        Action action = Action::wait;
        // This is an index into the writes for a write, and into the slaves otherwise.
        size_t index = 0;
        // True for rows 1 and 3.
        bool is_urgent = false;
        // True for row 1.
        bool is_switching_off = false;
        // The caller should ask again at this time, even if nothing has changed.
        Time ask_again_at = never;
    };

    // Chooses the next call for a bus that is idle, and counts it as made.
    Choice choose(Slaves slaves, Writes writes, Time time);
    // Chooses from row 1 alone. A busy bus asks this to learn whether to interrupt.
    Choice find_switching_off(Slaves slaves, Writes writes, Time time) const;
    // Notes how many requests the last call has made. If it was from rows 3 to 5, the guarding
    // inputs get as many.
    void note_requests(unsigned count);
    // Notes that a call has taken `cost` and got no reply, so that silent slaves wait their share.
    void note_silence(Time time, Duration cost, bool is_given_up);

private:
    Choice find_urgent(Slaves slaves, Writes writes, Time time, bool is_switching_off) const;
    Choice find_write(Slaves slaves, Writes writes, Time time) const;
    Choice find_set_up_or_poll(Slaves slaves, Time time) const;
    Choice share(const Choice& pulse, const Choice& write, const Choice& read);
    Time earliest_try(Slaves slaves, size_t slave) const;

    // The guarding inputs may make this many requests before the rows below have a turn.
    unsigned guard_turns_ = 1;
    bool was_below_guards_ = false;
    // Rows 4 and 5 have waited for this many turns.
    unsigned writes_waited_ = 0;
    unsigned reads_waited_ = 0;
    // Silent slaves may be asked again from this time on.
    Time retry_silent_at_;
    // Slaves that have been given up may be asked again from this time on.
    Time retry_given_up_at_;
};

} // namespace vaiod
