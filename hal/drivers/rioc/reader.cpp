#include "hal/drivers/rioc/reader.h"

#include <algorithm>

#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

// A unit works in order, so a change that it notifies came after the last read that it answered.
// An object that cannot be read gives no such bound.
Time earliest_change(const Object& object, const Point& point, Time arrival) {
    return object.is_polled() && point.asked != Time{} ? point.asked : arrival;
}

void report_gap(const Object& object, Interval gap) {
    for (const auto& point : object.points)
        if (point->direction == Direction::input && point->is_ready())
            point->report_gap(gap);
}

} // namespace

bool Reader::refresh(const ObjectPoint& point) {
    Object& object = *objects_.of(point);
    const Time time = now();
    // A sensor that gave no reading is asked again, and so is an input whose reading got too old.
    const bool may_recover = liveness_.is_serving() &&
                             (object.has_failed || (object.in_service() && point.has_failed()));
    if (!(point.is_ready() || may_recover) || !object.is_polled() || time < object.stale_at)
        return false;
    object.due = std::min(object.due, time);
    return true;
}

void Reader::watch(const ObjectPoint& point) {
    Object& object = *objects_.of(point);
    // A guard's age counts from its last request, whatever it has notified since.
    const Time last = point.guards ? point.asked : point.sampled;
    if (point.watched && object.in_service() && object.is_polled())
        object.due = std::min(object.due, std::max(last + point.poll, object.stale_at));
}

void Reader::send_read(const ObjectPtr& object, Time time) {
    object->asked = time;
    object->busy = true;
    exchange_.send({.job = Job::read,
                    .message = object->recipe.request(object->recipe.type->read),
                    .object = object,
                    .urgency = object->urgency,
                    .guards = object->guards,
                    .tries = std::exchange(object->lost_reads, 0)},
                   time);
}

void Reader::answered(Object& object, const Message& reading, Time time) {
    object.stale_at = time + object.recipe.shelf_life;
    const std::optional<Duration> interval = object.poll_interval();
    object.due = interval ? time + *interval : never;

    const std::string_view why = object.recipe.type->failure;
    object.has_failed = !why.empty() && reading.parameter(0, 4) == 0;
    if (!object.has_failed)
        return report(object, reading, Source::reply, time);
    for (const auto& point : object.points)
        point->fail_quietly(
            fmt::format("Could not measure on {}: {}", object.recipe.place().name(), why));
}

void Reader::reply_lost(const Object& object, Time time) {
    for (const auto& point : object.points)
        if (point->direction == Direction::input && point->is_ready())
            point->report_gap({earliest_change(object, *point, object.asked), time});
}

void Reader::notified(const Message& message, Time time) {
    ++node_.counters["notifications"];
    Object* object = objects_.find(Place::of(message));
    if (object && object->recipe.type->type != message.type())
        object = nullptr;
    if (object && object->uart) {
        node_.counters["uart_bytes_dropped"] += object->uart->deliver(message);
    } else if (object && liveness_.is_serving()) {
        if (!object->in_service())
            return;
        report(*object, message, Source::notification, time);
    } else if (liveness_.is_present() && is_notification(message)) {
        exchange_.hush({.data = {message.type(), command::set_notification, message.channel()}});
    }
}

// An object is read if it can be, unless it is a sensor whose measurement would hold the unit up.
bool Reader::check(Time time) {
    postpone_check(time);
    auto next = objects_.upper_bound(last_checked_);
    for (size_t left = objects_.size(); left > 0; --left, ++next) {
        if (next == objects_.end())
            next = objects_.begin();
        Object& object = *next->second;
        if (!object.in_service())
            continue;
        last_checked_ = next->first;
        if (object.busy)
            return false;
        if (object.is_polled() && object.recipe.type->failure.empty()) {
            object.due = std::min(object.due, time);
            return false;
        }
        exchange_.send_check(next->second, time);
        return true;
    }
    if (exchange_.backlog().awaits(Job::probe))
        return false;
    exchange_.send_probe(time);
    return true;
}

// Reports a gap if the value shows that a notification was lost.
void Reader::audit(Object& object, const Message& reading, Source source, Time time) {
    const auto& point = static_cast<const ObjectPoint&>(*object.points.front());
    const Raw value = point.value_in(reading);
    const Interval changed{earliest_change(object, point, time), time};
    if (const auto gap = source == Source::reply ? object.audit.read(value, changed)
                                                 : object.audit.notified(value, changed))
        report_gap(object, *gap);
    if (object.guards && object.audit.is_in_doubt())
        object.due = time;
}

void Reader::report(Object& object, const Message& reading, Source source, Time time) {
    if (object.recipe.notifies_every_change())
        audit(object, reading, source, time);
    for (const auto& any : object.points) {
        auto& point = static_cast<ObjectPoint&>(*any);
        const Raw value = point.value_in(reading);
        if (point.direction == Direction::output) {
            verify_output(object, point, value);
            continue;
        }
        object.backoff.reset();
        if (source == Source::reply) {
            point.report_answer(value, object.asked, time);
            continue;
        }
        // Only a reply renews a reading's age, so a notification cannot end a fault for that.
        if (object.is_polled() && point.has_failed())
            continue;
        // A notification may be older than a client's command, so it does not count as a new read.
        const Time asked = object.is_polled() ? point.asked : never;
        point.report({value, {earliest_change(object, point, time), time}, asked});
    }
}

// An output's reading is only what the firmware remembers, not the pin, so it is never reported.
// If it differs, a stray frame has changed the output, and becoming ready again restores it.
void Reader::verify_output(const Object& object, ObjectPoint& point, Raw value) {
    if (point.field->is_read_back && !object.is_borrowed &&
        point.acknowledged.value_or(value) != value) {
        log(Level::warning, "{}: {} changed to {} unasked; writing it again", node_.name(),
            object.recipe.place().name(), value);
        point.acknowledged.reset();
        point.fail_quietly("The output changed unasked");
    }
    point.ready();
}

} // namespace vaiod::rioc
