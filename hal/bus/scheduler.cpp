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

} // namespace

Scheduler::Choice Scheduler::choose(Slaves slaves, Writes writes, Time time) {
    const Choice urgent = find_urgent(slaves, writes, time);
    return urgent.is_urgent ? urgent : choose_ordinary(slaves, writes, time, urgent.ask_again_at);
}

Scheduler::Choice Scheduler::find_urgent(Slaves slaves, Writes writes, Time time) const {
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
    };
    for (size_t index = 0; index < writes.size(); ++index)
        if (writes[index].urgency.is_urgent())
            consider(writes[index].slave, &writes[index], index);
    for (size_t index = 0; index < slaves.size(); ++index)
        if (slaves[index].set_up_urgency.is_urgent())
            consider(index, nullptr, index);
    return choice;
}

// `urgent_at` is the time at which urgent work that is held back may go on.
Scheduler::Choice Scheduler::choose_ordinary(Slaves slaves, Writes writes, Time time,
                                             Time urgent_at) {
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

    const bool writes_must_yield = slave_at <= time && writes_in_a_row_ >= most_writes_in_a_row;
    Time write_at = never;
    for (size_t index = 0; index < writes.size() && !writes_must_yield; ++index) {
        if (writes[index].urgency.is_urgent())
            continue;
        write_at = std::min(write_at, earliest_try(slaves, writes[index].slave));
        if (write_at <= time) {
            ++writes_in_a_row_;
            return {.action = Action::write, .index = index, .ask_again_at = urgent_at};
        }
    }
    if (slave_at > time)
        return {.ask_again_at = std::min({urgent_at, slave_at, write_at})};
    writes_in_a_row_ = 0;
    return {.action = Action::set_up_or_poll, .index = slave, .ask_again_at = urgent_at};
}

// Returns the earliest time at which a slave may be given work that is not urgent.
Time Scheduler::earliest_try(Slaves slaves, size_t slave) const {
    const SlaveStatus& status = slaves[slave];
    const bool may_time_out = status.is_silent || !(status.is_up || status.is_mid_set_up);
    if (!may_time_out || !has_live_neighbour(slaves, slave))
        return {};
    return status.is_given_up ? std::max(retry_silent_at_, retry_given_up_at_) : retry_silent_at_;
}

void Scheduler::note_silence(Time time, Duration cost, bool is_given_up) {
    retry_silent_at_ = time + cost;
    if (is_given_up)
        retry_given_up_at_ = time + 9 * cost;
}

} // namespace vaiod
