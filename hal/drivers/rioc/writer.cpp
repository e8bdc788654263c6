#include "hal/drivers/rioc/writer.h"

#include "hal/device/device.h"

namespace vaiod::rioc {

void Writer::write(ObjectPoint& point, Raw value, Urgency urgency) {
    const ObjectPtr& object = objects_.of(point);
    point.restores = point.wanted() == value && (urgency.is_switching_off() || !point.acknowledged);
    if (const Error error = point.restores ? point.check(value) : point.check_strictly(value))
        return point.done(error);
    if (object->is_borrowed && !urgency.is_switching_off())
        return point.done(failure("Could not write {} of unit {}: it still has an earlier set-up",
                                  point.recipe.place().name(), exchange_.unit())
                              .advise("if this lasts, press the unit's reset button"));
    point.acknowledged.reset();
    point.is_recalled = false;
    point.parts = 0;
    exchange_.enqueue({.job = Job::write,
                       .object = object,
                       .point = std::static_pointer_cast<ObjectPoint>(point.shared_from_this()),
                       .value = value,
                       .urgency = urgency},
                      false);
}

void Writer::recall(ObjectPoint& point) {
    point.is_recalled = true;
    if (const std::optional<Request> queued = exchange_.dequeue(point))
        point.done(recalled(queued->was_sent));
}

bool Writer::send_next(Time time, Urgency least) {
    std::optional<Request> next = exchange_.dequeue(least);
    while (next && end_if_void(*next, time))
        next = exchange_.dequeue(least);
    if (!next)
        return false;
    Request& request = *next;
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

// Ends a write that must not leave any more, and returns true if it did.
bool Writer::end_if_void(const Request& request, Time time) const {
    if (request.job != Job::write)
        return false;
    // A stopped servo that an angle has just enabled must be stopped again in any case.
    if (request.object->is_disabled && request.was_sent &&
        request.message.command() == command::set_enable)
        return false;
    if (request.point->is_recalled)
        exchange_.end_write(request, recalled(request.was_sent));
    else if (time > request.point->write_deadline && !request.urgency.is_switching_off())
        exchange_.end_write(request, too_late(request.was_sent));
    else
        return false;
    return true;
}

void Writer::send(Request request, Time time) {
    request.was_sent |= !is_position_query(request.message);
    exchange_.send(std::move(request), time);
}

// Turns a relative move into a GOTO, since STEP would block and could not be repeated. If the goal
// is out of range, this ends the write and returns false.
bool Writer::aim(Request& request, Raw from) const {
    const Raw goal = from + request.value;
    if (std::abs(goal) > most_signed) {
        exchange_.end_write(request,
                            failure("Could not move to {}: a stepper counts only to {}; preset it",
                                    goal, most_signed));
        return false;
    }
    request.message = request.point->write_request(goal);
    return true;
}

void Writer::answered(Request request, const Message& reply) {
    Object& object = *request.object;
    ObjectPoint& point = *request.point;
    object.backoff.reset();
    request.tries = 0;
    if (!exchange_.is_wanted(request))
        return;
    point.parts += request.urgency.is_urgent();
    if (is_position_query(request.message)) {
        if (point.is_recalled)
            exchange_.end_write(request, recalled());
        else if (aim(request, reply.signed_parameter()))
            exchange_.enqueue(std::move(request), true);
        return;
    }
    // The firmware works a servo's first angle out before it has set the limits.
    if (reply.type() == servo && request.message.command() == command::write &&
        !std::exchange(object.has_angle, true))
        return exchange_.enqueue(std::move(request), true);
    // Every angle enables a servo, but only a client's is meant to.
    if (object.is_disabled && request.message.command() == command::write) {
        request.message = point.recipe.request(command::set_enable);
        return exchange_.enqueue(std::move(request), true);
    }
    if (const auto next = point.next_request(request.message, request.value)) {
        if (point.is_recalled)
            return exchange_.end_write(request, recalled(true));
        request.message = *next;
        // A strip takes turns with the other writes.
        return exchange_.enqueue(std::move(request), point.field->format != Format::colour);
    }
    if (reply.type() == stepper && request.message.command() == command::go_to)
        object.goal = reply.signed_parameter();
    point.acknowledged = request.value;
    exchange_.end_write(request, {});
}

// SEND is never answered, so a check follows, whose reply shows that the unit took the bytes.
bool Writer::send_bytes(const ObjectPtr& object, size_t room, Time time) {
    if (room < 2)
        return false;
    object->due = never;
    size_t sent = 0;
    for (; sent < room - 1; ++sent) {
        const std::optional<Message> message = object->uart->take(time);
        if (!message)
            break;
        exchange_.send({.job = Job::bytes, .message = *message}, time);
        object->due = object->uart->free_at();
    }
    if (sent > 0)
        exchange_.send_check(object, time);
    return true;
}

} // namespace vaiod::rioc
