#include "hal/bus/scheduler.h"

#include <algorithm>
#include <optional>

namespace vaiod {
namespace {

using Action = Scheduler::Choice::Action;

// Of two pieces of urgent work, the one with the greater Rank goes first. The fields count in their
// order. What has failed last goes last, so that it cannot keep the rest from their turns.
struct Rank {
    bool is_pressing;
    bool slave_answers;
    Urgency urgency;
    Duration since_slave_failed;
    bool is_write;
    Duration since_write_failed;

    auto operator<=>(const Rank&) const = default;
};

// `write` is null for a set-up.
Rank rank_of(const Scheduler::SlaveStatus& slave, const Scheduler::WriteStatus* write, Time time) {
    const Urgency urgency = write ? write->urgency : slave.set_up_urgency;
    return {.is_pressing = urgency.is_pressing(),
            .slave_answers = !slave.is_silent,
            // Silent slaves take turns, however urgent their work is.
            .urgency = slave.is_silent ? Urgency{} : urgency,
            .since_slave_failed = slave.is_silent ? time - slave.call_failed_at : 0s,
            .is_write = write != nullptr,
            .since_write_failed = write ? time - write->failed_at : 0s};
}

bool has_live_neighbour(Scheduler::Slaves slaves, size_t slave) {
    return std::ranges::any_of(
        slaves, [&](const auto& other) { return &other != &slaves[slave] && other.is_up; });
}

bool is_work(const Scheduler::Choice& choice) {
    return choice.action != Action::wait;
}

// A slave that has lost a reply goes to the end of the round, so that it holds up no other's reads.
Scheduler::Choice find_guards(Scheduler::Slaves slaves, Time time) {
    size_t first = 0;
    Time first_at = never;
    for (size_t index = 0; index < slaves.size(); ++index) {
        const Scheduler::SlaveStatus& slave = slaves[index];
        const Time at = std::max(slave.guards_due, slave.is_silent ? slave.call_failed_at : Time{});
        if (at < first_at) {
            first = index;
            first_at = at;
        }
    }
    if (first_at > time)
        return {.ask_again_at = first_at};
    return {.action = Action::read_guards, .index = first};
}

} // namespace

Scheduler::Choice Scheduler::choose(Slaves slaves, Writes writes, Time time) {
    was_below_guards_ = false;
    const Choice off = find_switching_off(slaves, writes, time);
    if (is_work(off))
        return off;

    const Choice guards = find_guards(slaves, time);
    const Choice pulse = find_urgent(slaves, writes, time, false);
    const Choice write = find_write(slaves, writes, time);
    const Choice read = find_set_up_or_poll(slaves, time);
    const bool others_wait = is_work(pulse) || is_work(write) || is_work(read);
    if (!is_work(guards) && !others_wait)
        return {.ask_again_at = std::min({off.ask_again_at, guards.ask_again_at, pulse.ask_again_at,
                                          write.ask_again_at, read.ask_again_at})};

    was_below_guards_ = !is_work(guards) || (guard_turns_ == 0 && others_wait);
    guard_turns_ = was_below_guards_ ? 1 : std::max(guard_turns_, 1U) - 1;
    Choice choice = was_below_guards_ ? share(pulse, write, read) : guards;
    choice.ask_again_at = off.ask_again_at;
    return choice;
}

// Chooses among rows 3 to 5, of which one at least has work.
Scheduler::Choice Scheduler::share(const Choice& pulse, const Choice& write, const Choice& read) {
    const Choice* chosen = is_work(pulse) ? &pulse : is_work(write) ? &write : &read;
    if (is_work(read) && reads_waited_ >= most_turns_waited)
        chosen = &read;
    else if (is_work(write) && writes_waited_ >= most_turns_waited)
        chosen = &write;
    writes_waited_ = is_work(write) && chosen != &write ? writes_waited_ + 1 : 0;
    reads_waited_ = is_work(read) && chosen != &read ? reads_waited_ + 1 : 0;
    return *chosen;
}

Scheduler::Choice Scheduler::find_switching_off(Slaves slaves, Writes writes, Time time) const {
    return find_urgent(slaves, writes, time, true);
}

// Chooses from row 1 or from row 3.
Scheduler::Choice Scheduler::find_urgent(Slaves slaves, Writes writes, Time time,
                                         bool is_switching_off) const {
    const auto is_in_row = [&](Urgency urgency) {
        return urgency.is_urgent() && urgency.is_switching_off() == is_switching_off;
    };
    Choice choice;
    std::optional<Rank> best;
    const auto consider = [&](size_t slave, const WriteStatus* write, size_t index) {
        Time due = write ? Time{} : slaves[slave].set_up_at;
        // After one urgent try, a silent slave must leave as much time to the other slaves.
        if (slaves[slave].has_missed_urgent && has_live_neighbour(slaves, slave))
            due = std::max(due, retry_silent_at_);
        if (due > time) {
            choice.ask_again_at = std::min(choice.ask_again_at, due);
            return;
        }
        const Rank rank = rank_of(slaves[slave], write, time);
        if (best && rank <= *best)
            return;
        best = rank;
        choice.action = write ? Action::write : Action::set_up_or_poll;
        choice.index = index;
        choice.is_urgent = true;
        choice.is_switching_off = is_switching_off;
    };
    for (size_t index = 0; index < writes.size(); ++index)
        if (is_in_row(writes[index].urgency))
            consider(writes[index].slave, &writes[index], index);
    for (size_t index = 0; index < slaves.size(); ++index)
        if (is_in_row(slaves[index].set_up_urgency))
            consider(index, nullptr, index);
    return choice;
}

Scheduler::Choice Scheduler::find_write(Slaves slaves, Writes writes, Time time) const {
    Time write_at = never;
    for (size_t index = 0; index < writes.size(); ++index) {
        if (writes[index].urgency.is_urgent())
            continue;
        write_at = std::min(write_at, earliest_try(slaves, writes[index].slave));
        if (write_at <= time)
            return {.action = Action::write, .index = index};
    }
    return {.ask_again_at = write_at};
}

Scheduler::Choice Scheduler::find_set_up_or_poll(Slaves slaves, Time time) const {
    size_t slave = 0;
    Time slave_at = never;
    for (size_t index = 0; index < slaves.size(); ++index) {
        const Time at = std::max(earliest_try(slaves, index), slaves[index].due);
        // Of slaves that may be asked at the same time, the one that has waited longest goes first.
        if (at < slave_at || (at == slave_at && slaves[index].due < slaves[slave].due)) {
            slave = index;
            slave_at = at;
        }
    }
    if (slave_at > time)
        return {.ask_again_at = slave_at};
    return {.action = Action::set_up_or_poll, .index = slave};
}

// Returns the earliest time at which a slave may be given work that is not urgent.
Time Scheduler::earliest_try(Slaves slaves, size_t slave) const {
    const SlaveStatus& status = slaves[slave];
    const bool may_time_out = status.is_silent || !(status.is_up || status.is_mid_set_up);
    if (!may_time_out || !has_live_neighbour(slaves, slave))
        return {};
    return status.is_given_up ? std::max(retry_silent_at_, retry_given_up_at_) : retry_silent_at_;
}

void Scheduler::note_requests(unsigned count) {
    if (was_below_guards_)
        guard_turns_ = std::max(guard_turns_, count);
}

void Scheduler::note_silence(Time time, Duration cost, bool is_given_up) {
    // A guarding input that has lost its reply does not lose its turn too.
    guard_turns_ = std::max(guard_turns_, 1U);
    retry_silent_at_ = time + cost;
    if (is_given_up)
        retry_given_up_at_ = time + 9 * cost;
}

} // namespace vaiod
