#include "hal/station.h"

namespace vaiod {
namespace {

bool contains(const std::vector<Point*>& points, const Point* point) {
    return std::find(points.begin(), points.end(), point) != points.end();
}

bool is_polled(const Point& point) {
    return point.watched && point.poll != 0s;
}

} // namespace

bool Station::refresh(Point& point) {
    if (point.poll == 0s || anew_ || contains(refused_, &point))
        return false;
    if (!contains(asked_, &point))
        asked_.push_back(&point);
    poll_at_ = std::min(poll_at_, now());
    return true;
}

void Station::watch(const Point& point) {
    if (is_polled(point))
        poll_at_ = std::min(poll_at_, std::max(now(), point.tried + point.poll));
}

void Station::release(const Point& point) {
    std::erase(asked_, &point);
    std::erase(refused_, &point);
}

void Station::suspend(Time until) {
    anew_ = true;
    settling_ = false;
    set_up_at = until;
    check_at = never;
    asked_.clear();
}

void Station::start_set_up(Visit& visit) {
    set_up_at = never;
    visit.anew = anew_ && !settling_;
    for (const auto& point : node->points())
        visit.items.push_back({.point = point, .value = point->wanted()});
}

bool Station::finish_set_up(Visit& visit, Time started) {
    settling_ = visit.again;
    if (settling_)
        set_up_at = std::min(set_up_at, now());
    // Not finished, or the points changed meanwhile.
    if (set_up_at != never)
        return false;

    const bool anew = std::exchange(anew_, false);
    const std::vector<Point*> refused_before = std::exchange(refused_, {});
    node->up();
    for (Visit::Item& item : visit.items) {
        Point& point = *item.point;
        if (item.scale)
            point.scale = std::move(item.scale);
        // Only a reading ends the fault that a poll has found, even after the slave's return.
        const bool awaits_reading = point.poll != 0s && point.has_failed() && !item.value;
        if (item.error) {
            refused_.push_back(&point);
            std::erase(asked_, &point);
            point.fail(item.error);
        } else if ((anew && !awaits_reading) || point.is_starting() ||
                   contains(refused_before, &point)) {
            if (item.value && !point.wanted())
                point.report(*item.value, started);
            else
                point.ready();
            point.explain(item.why_no_value);
        }
    }
    if (refused_.empty())
        backoff.reset();
    else
        set_up_at = now() + backoff.next();
    plan_poll();
    return true;
}

bool Station::start_poll(Visit& visit, Time time) {
    std::sort(asked_.begin(), asked_.end());
    for (const auto& point : node->points()) {
        // One that is half due comes along, so that a slave's inputs fall into step.
        const bool due = is_polled(*point) && point->tried + point->poll / 2 <= time;
        const bool asked = std::binary_search(asked_.begin(), asked_.end(), point.get());
        if ((due || asked) && !contains(refused_, point.get()))
            visit.items.push_back({.point = point});
    }
    if (visit.items.empty() && check_at > time) {
        plan_poll();
        return false;
    }
    check_at = never;
    return true;
}

void Station::finish_poll(const Visit& visit, Time started) {
    for (const Visit::Item& item : visit.items) {
        if (item.point->node != node)
            continue;
        item.point->tried = started;
        std::erase(asked_, item.point.get()); // first: the report may ask again
        if (item.error)
            item.point->fail(item.error);
        else if (item.value)
            item.point->report(*item.value, started);
    }
    if (visit.again)
        check_at = now();
    plan_poll();
}

void Station::plan_poll() {
    if (keep_alive != 0s)
        check_at = std::min(check_at, now() + keep_alive);
    poll_at_ = asked_.empty() ? never : now();
    for (const auto& point : node->points())
        if (is_polled(*point) && !contains(refused_, point.get()))
            poll_at_ = std::min(poll_at_, point->tried + point->poll);
}

} // namespace vaiod
