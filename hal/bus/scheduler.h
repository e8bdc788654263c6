#pragma once

#include <span>

#include "hal/device/urgency.h"
#include "hal/io/clock.h"

namespace vaiod {

// A Scheduler chooses what a bus does next. It has no thread, timer or clock: the caller passes in
// the time and the work that waits. The order is:
//
// 1. Urgent writes, and the set-ups that urgent writes wait for. Pressing ones go first, then those
//    for slaves that answer, then the more urgent. Silent slaves take turns.
// 2. Other writes, in the order of the queue. After eight in a row, row 3 has one turn.
// 3. Set-ups and polls, for the slave that has been due longest.
//
// Asking a silent slave costs a timeout. While another slave is up, silent slaves therefore get
// half of the time at most, and a tenth for rows 2 and 3 once they have been given up.
class Scheduler {
public:
    // This limit keeps a flood of writes from starving the readers.
    static constexpr unsigned most_writes_in_a_row = 8;

    struct SlaveStatus {
        // The slave's next set-up or poll is due at this time.
        Time due = never;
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
        enum class Action { wait, write, set_up_or_poll };

        Action action = Action::wait;
        // This is an index into the writes for a write, and into the slaves for a set-up or poll.
        size_t index = 0;
        bool is_urgent = false;
        // The caller should ask again at this time, even if nothing has changed.
        Time ask_again_at = never;
    };

    // Chooses the next call for a bus that is idle, and counts it as made.
    Choice choose(Slaves slaves, Writes writes, Time time);
    // Chooses among the urgent work alone. A busy bus asks this to learn whether to interrupt.
    Choice find_urgent(Slaves slaves, Writes writes, Time time) const;
    // Notes that a call has taken `cost` and got no reply, so that silent slaves wait their share.
    void note_silence(Time time, Duration cost, bool is_given_up);

private:
    Choice choose_ordinary(Slaves slaves, Writes writes, Time time, Time urgent_at);
    Time earliest_try(Slaves slaves, size_t slave) const;

    unsigned writes_in_a_row_ = 0;
    // Silent slaves may be asked again from this time on.
    Time retry_silent_at_;
    // Slaves that have been given up may be asked again from this time on.
    Time retry_given_up_at_;
};

} // namespace vaiod
