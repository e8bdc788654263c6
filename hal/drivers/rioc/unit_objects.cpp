// What a unit's objects are asked while they are in service.

#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/device/device.h"
#include "hal/io/log.h"

namespace vaiod::rioc {

void Unit::write(ObjectPoint& point, Raw value, Urgency urgency) {
    const ObjectPtr& object = objects_.at(point.recipe.place());
    point.restores = point.wanted() == value && (urgency.is_urgent() || !point.acknowledged);
    if (const Error error = point.restores ? point.check(value) : point.check_strictly(value))
        return point.done(error);
    if (object->is_borrowed && !urgency.is_urgent())
        return point.done(failure("Could not write {} of unit {}: it still has an earlier set-up",
                                  point.recipe.place().name(), id_)
                              .advise("if this lasts, press the unit's reset button"));
    point.acknowledged.reset();
    point.is_recalled = false;
    point.parts = 0;
    enqueue({.job = Job::write,
             .object = object,
             .point = std::static_pointer_cast<ObjectPoint>(point.shared_from_this()),
             .value = value,
             .urgency = urgency},
            false);
}

void Unit::hurry(ObjectPoint& point, Urgency urgency) {
    point.is_recalled = true;
    const auto queued = std::ranges::find(
        queue_, &point, [](const Request& request) { return request.point.get(); });
    if (queued != queue_.end()) {
        const bool has_left = queued->is_begun();
        queue_.erase(queued);
        point.done(recalled(has_left));
    }
    if (point.is_ready())
        return;
    const ObjectPtr& object = objects_.at(point.recipe.place());
    if (!object->urgency.is_urgent())
        hurried_.push_back(object);
    object->urgency = std::max(object->urgency, urgency);
    if (object->step == Job::set_up)
        object->due = {};
    retry_.hurry(urgency);
    // A frame that follows a RESET closely is lost.
    if (!awaiting_start_)
        search_at_ = std::min(search_at_, retry_.due());
}

unsigned Unit::progress(const ObjectPoint& point) const {
    return is_present() + leftover_rounds_ + resets_ + point.is_ready() + point.parts;
}

// First or last among those that are as urgent.
void Unit::enqueue(Request request, bool is_first) {
    const auto place = std::ranges::partition_point(queue_, [&](const Request& queued) {
        return is_first ? queued.urgency > request.urgency : queued.urgency >= request.urgency;
    });
    queue_.insert(place, std::move(request));
}

bool Unit::refresh(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.place());
    const Time time = now();
    // A sensor that gave no reading is asked again.
    if (!(point.is_ready() || (state_ == State::present && object.has_failed)) ||
        !object.is_polled() || time < object.stale_at)
        return false;
    object.due = std::min(object.due, time);
    return true;
}

void Unit::watch(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.place());
    if (point.watched && object.in_service() && object.is_polled())
        object.due = std::min(object.due, std::max(point.sampled + point.poll, object.stale_at));
}

// An object has one write under way at most, so that no retry can undo a later write.
bool Unit::send_write(Time time, Urgency least) {
    const auto next = std::ranges::find_if(queue_, [this](const Request& request) {
        return request.job != Job::write || !backlog_.awaits_write(*request.object);
    });
    if (next == queue_.end() || next->urgency < least)
        return false;
    Request request = std::move(*next);
    queue_.erase(next);
    if (request.job != Job::write || request.is_begun()) {
        send(std::move(request), time);
        return true;
    }
    const ObjectPoint& point = *request.point;
    if (point.field->write == command::set_enable && point.recipe.type->type == servo)
        request.object->is_disabled = request.value == 0;
    else if (!point.restores)
        request.object->is_disabled = false;
    // Moves add up, even while the last is still under way.
    const std::optional<Raw> goal = request.object->goal;
    if (point.field->format != Format::distance || request.value == point.halt)
        request.message = point.write_request(request.value);
    else if (!goal)
        request.message = point.recipe.request(command::get_position);
    else if (!aim(request, *goal))
        return true;
    if (request.message.type() == multi_out)
        request.message.set_bits_parameter(request.message.bits_parameter() |
                                           request.object->other_bits);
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
    point.parts += request.urgency.is_urgent();
    if (is_position_query(request.message)) {
        if (point.is_recalled)
            end_write(request, recalled());
        else if (aim(request, reply.signed_parameter()))
            enqueue(std::move(request), true);
        return;
    }
    // The firmware works a servo's first angle out before it has set the limits.
    if (reply.type() == servo && request.message.command() == command::write &&
        !std::exchange(object.has_angle, true))
        return enqueue(std::move(request), true);
    // Every angle enables a servo, but only a client's is meant to.
    if (object.is_disabled && request.message.command() == command::write) {
        request.message = point.recipe.request(command::set_enable);
        return enqueue(std::move(request), true);
    }
    if (const auto next = point.next_request(request.message, request.value)) {
        if (point.is_recalled)
            return end_write(request, recalled(true));
        request.message = *next;
        // A strip takes turns with the other writes.
        return enqueue(std::move(request), point.field->format != Format::colour);
    }
    if (reply.type() == stepper && request.message.command() == command::go_to)
        object.goal = reply.signed_parameter();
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
    if (message.type() == uart)
        received_at_ = time;
    const auto found = objects_.find(Place::of(message));
    Object* object = found != objects_.end() && found->second->recipe.type->type == message.type()
                         ? found->second.get()
                         : nullptr;
    if (object && object->uart) {
        node_.counters["uart_bytes_dropped"] += object->uart->deliver(message);
    } else if (object && state_ == State::present) {
        if (object->in_service())
            report(*object, message, time, object->is_polled() ? Time{} : never);
    } else if (is_present() && is_notification(message)) {
        hush({.data = {message.type(), command::set_notification, message.channel()}});
    }
}

void Unit::finish_read(Object& object, const Message& reading, Time time) {
    object.stale_at = time + object.recipe.shelf_life;
    object.due = never;
    for (const auto& point : object.points)
        if (point->watched && point->direction == Direction::input)
            object.due = std::min(object.due, std::max(time + point->poll, object.stale_at));

    const std::string_view why = object.recipe.type->failure;
    object.has_failed = !why.empty() && reading.parameter(0, 4) == 0;
    if (!object.has_failed)
        return report(object, reading, time, object.asked);
    for (const auto& point : object.points)
        point->fail_quietly(
            fmt::format("Could not measure on {}: {}", object.recipe.place().name(), why));
}

// An output's reading is only what the firmware remembers, not the pin, so it is never reported.
// If it differs, a stray frame has changed the output, and becoming ready again restores it.
void Unit::report(Object& object, const Message& reading, Time time, Time asked) {
    for (const auto& any : object.points) {
        auto& point = static_cast<ObjectPoint&>(*any);
        const Raw value = point.value_in(reading);
        if (point.direction == Direction::input) {
            object.backoff.reset();
            point.report({value, {time, time}, asked});
            continue;
        }
        if (point.field->is_read_back && !object.is_borrowed &&
            point.acknowledged.value_or(value) != value) {
            log(Level::warning, "{}: {} changed to {} unasked; writing it again", node_.name(),
                object.recipe.place().name(), value);
            point.acknowledged.reset();
            point.fail_quietly("The output changed unasked");
        }
        point.ready();
    }
}

} // namespace vaiod::rioc
