// This test walks a Scheduler with seeded events, and checks each choice against the bus's rules.

#include "hal/bus/scheduler.h"

#include <random>

#include "tests/support/test.h"

using namespace vaiod;

namespace {

using Action = Scheduler::Choice::Action;

constexpr Urgency urgencies[] = {{Purpose::pulse_start},
                                 {Purpose::pulse_end},
                                 Urgency::switch_off(Danger::safe),
                                 Urgency::switch_off(Danger::unknown),
                                 Urgency::switch_off(Danger::on)};

// Work is one thing that the bus could do, with the time from which the rules allow it.
struct Work {
    Action action;
    size_t index;
    size_t slave;
    Urgency urgency;
    Time allowed_at;

    // Returns the work's row in the order that scheduler.h lists.
    int row() const {
        if (urgency.is_urgent())
            return urgency.is_switching_off() ? 1 : 3;
        return action == Action::read_guards ? 2 : action == Action::write ? 4 : 5;
    }
};

class Walk {
public:
    explicit Walk(unsigned seed) : random_(seed), slaves_(1 + seed % 4) {}

    void step() {
        for (unsigned events = pick(4); events > 0; --events)
            add_event();
        const std::vector<Work> all = list_work();
        const Scheduler::Choice off = scheduler_.find_switching_off(slaves_, writes_, time_);
        const Scheduler::Choice choice = scheduler_.choose(slaves_, writes_, time_);
        BOOST_REQUIRE(off.is_switching_off == choice.is_switching_off);
        if (choice.action == Action::wait)
            return wait(all, choice.ask_again_at);

        const auto chosen = std::ranges::find_if(all, [&](const Work& work) {
            return work.action == choice.action && work.index == choice.index &&
                   work.urgency.is_urgent() == choice.is_urgent;
        });
        BOOST_REQUIRE((chosen != all.end() && chosen->allowed_at <= time_));
        check_row(all, chosen->row());
        for (const Work& other : all) {
            if (&other != &*chosen && other.row() == chosen->row() && other.allowed_at <= time_)
                BOOST_REQUIRE(may_go_before(*chosen, other));
            else if (other.row() == 1 && other.allowed_at > time_)
                BOOST_REQUIRE((choice.ask_again_at <= other.allowed_at));
        }
        call(*chosen);
    }

private:
    unsigned pick(size_t count) { return static_cast<unsigned>(random_() % count); }
    Duration some_time(unsigned most) { return pick(most) * 1ms; }

    void add_event() {
        const size_t index = pick(slaves_.size());
        Scheduler::SlaveStatus& slave = slaves_[index];
        const unsigned event = pick(20);
        if (event < 10 && writes_.size() < 20) {
            writes_.push_back({index, event < 6 ? Urgency{} : urgencies[pick(5)],
                               pick(2) ? Time{} : time_ - some_time(50)});
        } else if (event < 14) {
            slave.guards_due = std::min(slave.guards_due, time_ + some_time(10));
        } else if (event < 18) {
            slave.due = std::min(slave.due, time_ + some_time(30));
        } else if (event == 18) {
            slave.set_up_urgency = urgencies[pick(5)];
            slave.set_up_at = time_ + some_time(30);
            slave.due = std::min(slave.due, slave.set_up_at);
        } else {
            slave.is_up = false;
            slave.is_mid_set_up = pick(2);
        }
    }

    Time allowed_at(size_t index, bool is_urgent) const {
        const Scheduler::SlaveStatus& slave = slaves_[index];
        const auto up = std::ranges::count(slaves_, true, &Scheduler::SlaveStatus::is_up);
        if (up == (slave.is_up ? 1 : 0))
            return {};
        if (is_urgent)
            return slave.has_missed_urgent ? half_share_at_ : Time{};
        if (!slave.is_silent && (slave.is_up || slave.is_mid_set_up))
            return {};
        return std::max(half_share_at_, slave.is_given_up ? tenth_share_at_ : Time{});
    }

    std::vector<Work> list_work() const {
        std::vector<Work> all;
        for (size_t i = 0; i < writes_.size(); ++i)
            all.push_back({Action::write, i, writes_[i].slave, writes_[i].urgency,
                           allowed_at(writes_[i].slave, writes_[i].urgency.is_urgent())});
        for (size_t i = 0; i < slaves_.size(); ++i) {
            const Scheduler::SlaveStatus& slave = slaves_[i];
            all.push_back(
                {Action::set_up_or_poll, i, i, {}, std::max(slave.due, allowed_at(i, false))});
            const Time lost_at = slave.is_silent ? slave.call_failed_at : Time{};
            all.push_back({Action::read_guards, i, i, {}, std::max(slave.guards_due, lost_at)});
            if (slave.set_up_urgency.is_urgent())
                all.push_back({Action::set_up_or_poll, i, i, slave.set_up_urgency,
                               std::max(slave.set_up_at, allowed_at(i, true))});
        }
        return all;
    }

    void check_row(const std::vector<Work>& all, int row) {
        std::array<bool, 6> waits{};
        for (const Work& work : all)
            waits[work.row()] |= work.allowed_at <= time_;
        BOOST_REQUIRE(waits[1] == (row == 1));
        if (row == 1)
            return;
        const bool others_wait = waits[3] || waits[4] || waits[5];
        BOOST_REQUIRE((row == 2) == (waits[2] && (is_guards_turn_ || !others_wait)));
        is_guards_turn_ = row != 2;
        if (row == 2)
            return;

        int expected = waits[3] ? 3 : waits[4] ? 4 : 5;
        for (const int low : {4, 5})
            if (waits[low] && waited_[low] >= 8)
                expected = low;
        BOOST_REQUIRE(row == expected);
        for (const int low : {4, 5}) {
            waited_[low] = waits[low] && row != low ? waited_[low] + 1 : 0;
            BOOST_REQUIRE(waited_[low] <= 9);
        }
    }

    // Both pieces of work are in the same row.
    bool may_go_before(const Work& one, const Work& other) const {
        if (one.urgency.is_urgent())
            return may_urgent_go_before(one, other);
        if (one.action == Action::read_guards)
            return one.allowed_at <= other.allowed_at;
        if (one.action == Action::write)
            return one.index < other.index;
        if (one.allowed_at != other.allowed_at)
            return one.allowed_at < other.allowed_at;
        return slaves_[one.slave].due <= slaves_[other.slave].due;
    }

    bool may_urgent_go_before(const Work& one, const Work& other) const {
        const Scheduler::SlaveStatus& ours = slaves_[one.slave];
        const Scheduler::SlaveStatus& theirs = slaves_[other.slave];
        if (one.urgency.is_pressing() != other.urgency.is_pressing())
            return one.urgency.is_pressing();
        if (ours.is_silent != theirs.is_silent)
            return theirs.is_silent;
        if (!ours.is_silent && one.urgency != other.urgency)
            return one.urgency > other.urgency;
        if (ours.is_silent && ours.call_failed_at != theirs.call_failed_at)
            return ours.call_failed_at < theirs.call_failed_at;
        if (one.action != other.action)
            return one.action == Action::write;
        if (one.action == Action::write &&
            writes_[one.index].failed_at != writes_[other.index].failed_at)
            return writes_[one.index].failed_at < writes_[other.index].failed_at;
        return one.index < other.index;
    }

    // The bus may wait only if no work is allowed, and then exactly until some is.
    void wait(const std::vector<Work>& all, Time until) {
        BOOST_REQUIRE((until > time_));
        BOOST_REQUIRE((until == std::ranges::min(all, {}, &Work::allowed_at).allowed_at));
        time_ = std::min(until, time_ + some_time(40));
    }

    void call(const Work& work) {
        Scheduler::SlaveStatus& slave = slaves_[work.slave];
        const bool is_write = work.action == Action::write;
        if (is_write)
            writes_.erase(writes_.begin() + static_cast<ptrdiff_t>(work.index));
        const Duration cost = 1ms + some_time(10);
        time_ += cost;

        slave.is_silent = pick(10) < (slave.is_silent ? 7 : 1);
        slave.is_given_up = slave.is_silent && (slave.is_given_up || pick(3) == 0);
        if (!slave.is_silent && is_write) {
            slave.has_missed_urgent = false;
        } else if (!slave.is_silent && work.action == Action::read_guards) {
            slave.guards_due = never;
        } else if (!slave.is_silent) {
            slave = {.guards_due = slave.guards_due,
                     .is_up = true,
                     .has_missed_urgent = slave.has_missed_urgent};
        } else {
            slave.is_up = slave.is_up && !slave.is_given_up;
            slave.has_missed_urgent = slave.has_missed_urgent || work.urgency.is_urgent();
            slave.call_failed_at = time_;
            scheduler_.note_silence(time_, cost, slave.is_given_up);
            is_guards_turn_ = true;
            half_share_at_ = time_ + cost;
            if (slave.is_given_up)
                tenth_share_at_ = time_ + 9 * cost;
        }
    }

    std::mt19937 random_;
    Scheduler scheduler_;
    std::vector<Scheduler::SlaveStatus> slaves_;
    std::vector<Scheduler::WriteStatus> writes_;
    Time time_ = Time{} + 1h;
    Time half_share_at_;
    Time tenth_share_at_;
    bool is_guards_turn_ = true;
    // This counts, by row, the turns of rows 3 to 5 that have gone to another.
    std::array<unsigned, 6> waited_{};
};

} // namespace

BOOST_AUTO_TEST_CASE(every_choice_follows_the_rules) {
    for (unsigned seed = 0; seed < 100; ++seed) {
        BOOST_TEST_INFO_SCOPE("seed " << seed);
        Walk walk(seed);
        for (int step = 0; step < 500; ++step)
            walk.step();
    }
}
