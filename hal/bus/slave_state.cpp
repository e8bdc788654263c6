#include "hal/bus/slave_state.h"

#include <algorithm>

namespace vaiod {
namespace {

bool is_polled(const Point& point) {
    return point.watched && point.poll != 0s;
}

} // namespace

bool SlaveState::refresh(Point& point) {
    if (point.poll == 0s || anew_ || refused_.contains(&point))
        return false;
    asked_.insert(&point);
    poll_at_ = std::min(poll_at_, now());
    return true;
}

void SlaveState::watch(const Point& point) {
    if (is_polled(point))
        poll_at_ = std::min(poll_at_, std::max(now(), point.tried + point.poll));
}

void SlaveState::release(Point& point) {
    asked_.erase(&point);
    refused_.erase(&point);
    hurried_.erase(&point);
}

void SlaveState::hurry(Point& point, Urgency urgency) {
    retry.hurry(urgency);
    if (set_up_at != never)
        set_up_at = std::min(set_up_at, retry.due());
    // For an output that was safe, a set-up is the cheaper way to find a silent slave.
    if (slave && slave->can_write_at_once() && (urgency.is_pressing() || !suspect))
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

void SlaveState::suspend(Time until) {
    anew_ = true;
    settling_ = has_admitted_ = false;
    set_up_at = until;
    check_at = never;
    failed_at = now();
    asked_.clear();
    unfinished_.clear();
}

void SlaveState::start_set_up(Batch& batch) {
    set_up_at = never;
    batch.anew = anew_ && !settling_;
    batch.has_online_point = node->has_online_point();
    if (!settling_) {
        set_up_began_ = now();
        steps = 0;
    }
    for (const auto& point : node->points())
        batch.items.push_back(
            {.point = point, .value = point->wanted(), .is_ready = point->is_ready()});
}

bool SlaveState::finish_set_up(Batch& batch, Time /*started*/) {
    settling_ = batch.again;
    if (settling_)
        set_up_at = std::min(set_up_at, now());
    // Not finished, or the points changed meanwhile.
    if (set_up_at != never)
        return false;

    const bool anew = std::exchange(anew_, false);
    const std::unordered_set<Point*> refused_before = std::exchange(refused_, {});
    hurried_.clear();
    has_admitted_ = false;
    retry.succeed();
    node->up();
    for (Batch::Item& item : batch.items) {
        Point& point = *item.point;
        if (item.scale)
            point.scale = std::move(item.scale);
        // Only a reading ends the fault that a poll has found, even after the slave's return.
        const bool awaits_reading = point.poll != 0s && point.has_failed() && !item.value;
        if (item.error) {
            refused_.insert(&point);
            asked_.erase(&point);
            failed_at = now();
            point.fail(item.error);
        } else if ((anew && !awaits_reading) || point.is_starting() ||
                   refused_before.contains(&point)) {
            if (item.value && !point.wanted())
                point.report_answer(*item.value, set_up_began_, now());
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

bool SlaveState::start_poll(Batch& batch, Time time) {
    // An interrupted poll goes on, or its last inputs might never have their turn.
    for (auto& point : std::exchange(unfinished_, {}))
        if (point->node == node && !refused_.contains(point.get()))
            batch.items.push_back({.point = std::move(point)});
    if (batch.items.empty()) {
        for (const auto& point : node->points()) {
            // One that is half due comes along, so that a slave's inputs fall into step.
            const bool due = is_polled(*point) && point->tried + point->poll / 2 <= time;
            if ((due || asked_.contains(point.get())) && !refused_.contains(point.get()))
                batch.items.push_back({.point = point});
        }
    }
    if (batch.items.empty() && check_at > time) {
        plan_poll();
        return false;
    }
    check_at = never;
    return true;
}

void SlaveState::finish_poll(const Batch& batch, Time started, bool was_interrupted) {
    for (const Batch::Item& item : batch.items) {
        if (item.point->node != node)
            continue;
        if (was_interrupted && !item.error && !item.value) {
            unfinished_.push_back(item.point);
            continue;
        }
        item.point->tried = started;
        asked_.erase(item.point.get()); // first: the report may ask again
        if (item.error)
            item.point->fail(item.error);
        else if (item.value)
            item.point->report_answer(*item.value, started, now());
    }
    if (batch.again)
        check_at = std::min(check_at, now());
    plan_poll();
}

void SlaveState::plan_poll() {
    if (keep_alive != 0s)
        check_at = std::min(check_at, now() + keep_alive);
    poll_at_ = asked_.empty() ? never : now();
    for (const auto& point : node->points())
        if (is_polled(*point) && !refused_.contains(point.get()))
            poll_at_ = std::min(poll_at_, point->tried + point->poll);
}

} // namespace vaiod
