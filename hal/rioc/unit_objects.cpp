// What a unit's objects are asked while they are in service.

#include "hal/rioc/unit.h"

#include <algorithm>

#include "hal/log.h"

namespace vaiod::rioc {

void Unit::write(ObjectPoint& point, Raw value) {
    if (const Error error = point.check(value))
        return point.done(error);
    point.acknowledged.reset();
    queue_.push_back({.job = Job::write,
                      .object = objects_.at(point.recipe.place()),
                      .point = std::static_pointer_cast<ObjectPoint>(point.shared_from_this()),
                      .value = value});
}

bool Unit::refresh(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.place());
    const Time time = now();
    // A sensor that gave no reading is asked again.
    if (!(point.is_ready() || (state_ == State::present && object.has_failed)) ||
        !object.is_polled() || time < object.stale_at)
        return false;
    object.due = std::min(object.due, time);
    object.outdated = object.busy && object.recipe.shelf_life == 0s;
    return true;
}

void Unit::watch(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.place());
    if (point.watched && object.in_service() && object.is_polled())
        object.due = std::min(object.due, std::max(point.sampled + point.poll, object.stale_at));
}

// An object has one write under way at most, so that no retry can undo a later write.
bool Unit::send_queued(Time time) {
    const auto next = std::ranges::find_if(queue_, [this](const Request& request) {
        return request.job != Job::write || !backlog_.awaits_write(*request.object);
    });
    if (next == queue_.end())
        return false;
    Request request = std::move(*next);
    queue_.erase(next);
    if (request.job != Job::write || request.is_begun()) {
        send(std::move(request), time);
        return true;
    }
    // Moves add up, even while the last is still under way.
    const ObjectPoint& point = *request.point;
    const std::optional<Raw> goal = request.object->goal;
    if (point.field->format != Format::distance || request.value == point.halt)
        request.message = point.write_request(request.value);
    else if (!goal)
        request.message = point.recipe.request(command::get_position);
    else if (!aim(request, *goal))
        return true;
    if (request.message.type() == stepper && request.message.command() != command::set_speed)
        request.object->goal.reset();
    send(std::move(request), time);
    return true;
}

// Makes a GOTO of a relative move, or ends it. STEP would block, and could not be repeated.
bool Unit::aim(Request& request, Raw from) const {
    const Raw goal = from + request.value;
    if (std::abs(goal) > most_signed) {
        end_write(request, failure("Could not move to {}: a stepper counts only to {}; preset it",
                                   goal, most_signed));
        return false;
    }
    request.message = request.point->write_request(goal);
    return true;
}

void Unit::continue_write(Request request, const Message& reply) {
    Object& object = *request.object;
    ObjectPoint& point = *request.point;
    object.backoff.reset();
    request.tries = 0;
    if (!is_wanted(request))
        return;
    if (is_position_query(request.message)) {
        if (aim(request, reply.signed_parameter()))
            queue_.insert(queue_.begin(), std::move(request));
        return;
    }
    if (const auto next = point.next_request(request.message, request.value)) {
        request.message = *next;
        queue_.insert(queue_.begin(), std::move(request));
        return;
    }
    if (reply.type() == stepper && request.message.command() == command::go_to)
        object.goal = reply.signed_parameter();
    if (point.field->is_read_back)
        point.acknowledged = request.value;
    end_write(request, {});
}

// SEND is never answered, so a check follows, whose reply shows that the unit has dealt with them.
bool Unit::send_bytes(const ObjectPtr& object, size_t room, Time time) {
    if (room < 2)
        return false;
    object->due = never;
    size_t sent = 0;
    for (; sent < room - 1; ++sent) {
        const std::optional<Message> message = object->uart->take(time);
        if (!message)
            break;
        send({.job = Job::bytes, .message = *message}, time);
        object->due = object->uart->free_at();
    }
    if (sent > 0)
        send_check(object, time);
    return true;
}

void Unit::send_check(const ObjectPtr& object, Time time) {
    object->busy = true;
    send({.job = Job::check, .message = object->recipe.request(command::silence), .object = object},
         time);
}

// Has the objects asked in turn, since a unit that restarted unheard still answers probes. One
// whose reading would tell nothing more, or hold the unit up, gets a check. True if it sent a
// frame.
bool Unit::check(Time time) {
    check_at_ = time + line_.poll;
    auto next = objects_.upper_bound(checked_);
    for (size_t left = objects_.size(); left > 0; --left, ++next) {
        if (next == objects_.end())
            next = objects_.begin();
        Object& object = *next->second;
        if (!object.in_service())
            continue;
        checked_ = next->first;
        if (object.busy)
            return false;
        if (object.is_polled() && object.recipe.type->failure.empty()) {
            object.due = std::min(object.due, time);
            return false;
        }
        send_check(next->second, time);
        return true;
    }
    if (backlog_.awaits(Job::probe))
        return false;
    send_probe(time);
    return true;
}

void Unit::notified(const Message& message, Time time) {
    ++node_.counters["notifications"];
    const auto found = objects_.find(Place::of(message));
    Object* object = found != objects_.end() && found->second->recipe.type->type == message.type()
                         ? found->second.get()
                         : nullptr;
    if (object && object->uart) {
        node_.counters["uart_bytes_dropped"] += object->uart->deliver(message);
    } else if (object && state_ == State::present) {
        if (object->in_service())
            report(*object, message, time);
    } else if (is_present() && is_notification(message)) {
        hush({.data = {message.type(), command::set_notification, message.channel()}});
    }
}

void Unit::finish_read(Object& object, const Message& reading, Time time) {
    if (std::exchange(object.outdated, false))
        return;
    object.stale_at = time + object.recipe.shelf_life;
    object.due = never;
    for (const auto& point : object.points)
        if (point->watched && point->direction == Direction::input)
            object.due = std::min(object.due, std::max(time + point->poll, object.stale_at));

    const std::string_view why = object.recipe.type->failure;
    object.has_failed = !why.empty() && reading.parameter(0, 4) == 0;
    if (!object.has_failed)
        return report(object, reading, time);
    for (const auto& point : object.points)
        point->lapse(fmt::format("Could not measure on {}: {}", object.recipe.place().name(), why));
}

// An output's reading is only what the firmware remembers, not the pin, so it is never reported.
// If it differs, a stray frame has changed the output, and becoming ready again restores it.
void Unit::report(Object& object, const Message& reading, Time time) {
    for (const auto& any : object.points) {
        auto& point = static_cast<ObjectPoint&>(*any);
        const Raw value = point.value_in(reading);
        if (point.direction == Direction::input) {
            object.backoff.reset();
            point.report(value, time);
            continue;
        }
        if (point.acknowledged.value_or(value) != value) {
            log(Level::warning, "{}: {} changed to {} unasked; writing it again", node_.name(),
                object.recipe.place().name(), value);
            point.acknowledged.reset();
            point.lapse("The output changed unasked");
        }
        point.ready();
    }
}

} // namespace vaiod::rioc
