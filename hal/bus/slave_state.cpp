#include "hal/bus/slave_state.h"

#include <algorithm>

namespace vaiod {
namespace {

bool is_polled(const Point& point) {
    return point.watched && point.poll != 0s;
}

} // namespace

bool SlaveState::refresh(Point& point) {
    if (point.poll == 0s || needs_full_set_up_ || refused_.contains(&point))
        return false;
    awaited_.insert(&point);
    Time& due = round_of(point).due;
    due = std::min(due, now());
    return true;
}

void SlaveState::watch(const Point& point) {
    Time& due = round_of(point).due;
    if (is_polled(point))
        due = std::min(due, std::max(now(), point.tried + point.poll));
    // A reader may wait for an input that has just moved to the other round.
    if (!awaited_.empty())
        due = std::min(due, now());
}

void SlaveState::release(Point& point) {
    awaited_.erase(&point);
    refused_.erase(&point);
    accepted_.erase(&point);
    hurried_.erase(&point);
    unseen_since_.erase(&point);
}

void SlaveState::hurry(Point& point, Urgency urgency) {
    retry.hurry(urgency);
    if (set_up_at != never)
        set_up_at = std::min(set_up_at, retry.due());
    // For an output that was safe, a set-up is the cheaper way to find a silent slave.
    if (slave && slave->can_write_at_once() && (urgency.is_pressing() || !is_silent))
        hurried_.insert(&point);
}

bool SlaveState::admit_hurried() {
    const std::unordered_set<Point*> hurried = std::exchange(hurried_, {});
    for (const auto& point : hurried.empty() ? Points{} : node->points())
        if (hurried.contains(point.get()))
            point->ready();
    has_admitted_ = !hurried.empty();
    return has_admitted_;
}

bool SlaveState::admit_outputs(const Error& silence, bool is_lost) {
    const auto is_output = [](const auto& point) { return point->direction == Direction::output; };
    if (std::ranges::none_of(node->points(), is_output))
        return false;
    suspend(is_lost ? retry.fail() : now());
    if (is_lost && node->state() != Node::State::down)
        node->down(silence);
    for (const auto& point : node->points()) {
        if (!is_output(point))
            continue;
        point->ready();
        point->explain_no_value(silence.text);
    }
    return true;
}

Scheduler::SlaveStatus SlaveState::status() const {
    const bool writes_went_ahead = has_admitted_ && hurried_.empty();
    return {.due = needs_full_set_up_ ? set_up_at : std::min({set_up_at, others_.due, check_at}),
            .guards_due = needs_full_set_up_ ? never : guards_.due,
            .set_up_at = set_up_at,
            .set_up_urgency = writes_went_ahead ? Urgency{} : retry.urgency(),
            .is_up = node->is_up(),
            .is_mid_set_up = is_mid_set_up_,
            .is_silent = is_silent,
            .is_given_up = is_given_up(),
            .has_missed_urgent = has_missed_urgent,
            .call_failed_at = call_failed_at};
}

void SlaveState::suspend(Time until) {
    needs_full_set_up_ = true;
    is_mid_set_up_ = has_admitted_ = false;
    set_up_at = until;
    check_at = never;
    failed_at = now();
    awaited_.clear();
    guards_ = others_ = {};
}

void SlaveState::start_set_up(Batch& batch) {
    set_up_at = never;
    batch.anew = needs_full_set_up_ && !is_mid_set_up_;
    batch.has_online_point = node->has_online_point();
    if (!is_mid_set_up_) {
        set_up_began_ = now();
        set_up_progress = 0;
    }
    for (const auto& point : node->points())
        batch.items.push_back(
            {.point = point, .value = point->wanted(), .is_ready = point->is_ready()});
}

bool SlaveState::finish_set_up(Batch& batch) {
    is_mid_set_up_ = batch.again;
    if (is_mid_set_up_)
        set_up_at = std::min(set_up_at, now());
    // Another call follows if the set-up is not finished, or if the points changed meanwhile.
    if (set_up_at != never)
        return false;

    const bool anew = std::exchange(needs_full_set_up_, false);
    const std::unordered_set<Point*> refused_before = std::exchange(refused_, {});
    accepted_.clear();
    hurried_.clear();
    has_admitted_ = false;
    retry.succeed();
    node->up();
    for (Batch::Item& item : batch.items) {
        Point& point = *item.point;
        if (item.scale)
            point.scale = std::move(item.scale);
        // A long set-up may have read a guarding input too long ago to rely on.
        const bool is_stale =
            point.guards && item.read_during && item.read_during->latest + point.poll < now();
        if (is_stale)
            item.value.reset();
        if (!item.error && point.node == node)
            accepted_.insert(&point);
        // Only a reading ends the fault that a poll has found, even after the slave's return.
        const bool awaits_reading = point.poll != 0s && point.has_failed() && !item.value;
        if (item.error) {
            refused_.insert(&point);
            awaited_.erase(&point);
            failed_at = now();
            point.fail(item.error);
        } else if ((anew && !awaits_reading) || point.is_starting() ||
                   refused_before.contains(&point)) {
            if (item.value && !point.wanted())
                report_value(item, {set_up_began_, now()});
            else
                point.ready();
            point.explain_no_value(item.why_no_value);
        }
    }
    if (refused_.empty())
        backoff_.reset();
    else
        set_up_at = now() + backoff_.next();
    plan_poll();
    return true;
}

// A guarding input can be read during a set-up, so the slave may not know it yet.
bool SlaveState::may_poll(Point& point) const {
    return point.node == node && accepted_.contains(&point);
}

bool SlaveState::start_poll(Batch& batch, Time time, bool is_guarding) {
    Round& round = is_guarding ? guards_ : others_;
    // An interrupted poll goes on, or its last inputs might never have their turn.
    for (auto& point : std::exchange(round.unread, {}))
        if (may_poll(*point))
            batch.items.push_back({.point = std::move(point)});
    const bool is_resumed = std::exchange(round.is_unfinished, false);
    if (!is_resumed) {
        for (const auto& point : node->points()) {
            // An input that is half due is read too, so that a slave's inputs fall into step.
            const bool due = is_polled(*point) && point->tried + point->poll / 2 <= time;
            if (point->guards == is_guarding && (due || awaited_.contains(point.get())) &&
                may_poll(*point))
                batch.items.push_back({.point = point});
        }
    }
    if (batch.items.empty() && (is_guarding || check_at > time)) {
        plan_poll();
        return false;
    }
    batch.is_guarding = is_guarding;
    batch.is_resumed = is_resumed;
    if (!is_guarding)
        check_at = never;
    return true;
}

void SlaveState::finish_poll(const Batch& batch, Interval call, bool was_interrupted) {
    Round& round = batch.is_guarding ? guards_ : others_;
    round.is_unfinished = was_interrupted;
    for (const Batch::Item& item : batch.items) {
        if (item.point->node != node)
            continue;
        if (was_interrupted && !item.error && !item.value) {
            round.unread.push_back(item.point);
            continue;
        }
        item.point->tried = call.earliest;
        // The request is cleared before the report, since the owner may ask again from there.
        awaited_.erase(item.point.get());
        if (item.error)
            item.point->fail(item.error);
        else if (item.value)
            report_value(item, call);
    }
    // After a guarding input has lost a reply, the other round checks on the slave.
    if (batch.is_guarding ? is_silent : batch.again)
        check_at = std::min(check_at, now());
    plan_poll();
}

void SlaveState::begin_gaps(const Batch& batch, Time started, Lost lost) {
    for (const Batch::Item& item : batch.items) {
        Point& point = *item.point;
        if (point.node != node || (lost == Lost::unanswered && (item.value || item.error)))
            continue;
        // The last reading may have been taken as soon as its request left.
        unseen_since_.try_emplace(&point, point.asked == Time{} ? started : point.asked);
    }
}

void SlaveState::report_value(const Batch::Item& item, Interval call) {
    const auto [asked, answered] = item.read_during.value_or(call);
    if (const auto gap = unseen_since_.extract(item.point.get()))
        item.point->report_gap({gap.mapped(), answered});
    else if (is_overdue(*item.point, asked))
        item.point->report_gap({item.point->asked, answered});
    item.point->report_answer(*item.value, asked, answered);
}

void SlaveState::plan_poll() {
    if (keep_alive != 0s)
        check_at = std::min(check_at, now() + keep_alive);
    const Time time = now();
    guards_.due = guards_.unread.empty() ? never : time;
    others_.due = never;
    for (const auto& point : node->points()) {
        const bool is_awaited = awaited_.contains(point.get());
        if ((!is_awaited && !is_polled(*point)) || !may_poll(*point))
            continue;
        Time& due = round_of(*point).due;
        if (is_awaited)
            due = std::min(due, time);
        if (is_polled(*point))
            due = std::min(due, point->tried + point->poll);
    }
}

} // namespace vaiod
