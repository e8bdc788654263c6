#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/device/device.h"
#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

constexpr unsigned most_tries = 3;

} // namespace

Unit::Unit(uint8_t id, Node& node, Line& line)
    : node_(node), line_(line), exchange_(id, node, line, holders_) {
    for (const char* name :
         {"timeouts", "retries", "late_replies", "notifications", "restarts", "resets"})
        node_.counters[name] = 0;
}

void Unit::update() {
    if (objects_.update(node_))
        resets_.object_added();
    for (const auto& [place, object] : objects_) {
        const auto port = std::dynamic_pointer_cast<UartPort>(object->points.front());
        if (port && !object->uart)
            object->uart = std::make_unique<Uart>(port, [this, &served = *object] {
                if (served.in_service())
                    served.due = served.uart->free_at();
                line_.wake();
            });
        // An object that stays may have new points, which must become ready.
        if (object->step == Job::set_up)
            object->due = std::min(object->due, now());
        else if (liveness_.is_serving() && object->in_service())
            set_up_.enter_service(*object, now());
    }
    exchange_.drop_unwanted();
}

void Unit::hurry(ObjectPoint& point, Urgency urgency) {
    writer_.recall(point);
    if (point.is_ready() || !urgency.is_switching_off())
        return;
    set_up_.hurry(objects_.of(point), urgency);
    liveness_.hurry(urgency);
}

unsigned Unit::progress(const ObjectPoint& point) const {
    return is_present() + resetter_.search_rounds() + resets_.answered() + point.is_ready() +
           point.parts;
}

void Unit::lost(const Error& why) {
    liveness_.port_lost();
    holders_.lose_track();
    resets_.port_lost(liveness_.is_resetting());
    // A board with native USB reboots at a RESET, and its port vanishes meanwhile.
    if (liveness_.is_resetting())
        pins_.power_up();
    exchange_.fail_all(why);
    exchange_.forget_sent();
}

bool Unit::may_send() const {
    return is_present() && exchange_.backlog().is_settled() && !exchange_.backlog().is_blocked();
}

bool Unit::needs_probe() const {
    return !exchange_.backlog().is_settled() || exchange_.backlog().is_in_doubt() ||
           liveness_.has_missed_probe();
}

bool Unit::may_send_probe() const {
    return is_present() && needs_probe() && !exchange_.backlog().is_blocked() &&
           !exchange_.backlog().awaits(Job::probe);
}

// The line's turns pass while a command blocks the unit, so its guards could miss every one.
bool Unit::owes_guard_read(Time time) const {
    return exchange_.has_blocked_guards() && liveness_.is_serving() &&
           std::ranges::any_of(objects_,
                               [&](const auto& entry) { return entry.second->is_due_guard(time); });
}

bool Unit::can_serve_guard() const {
    return liveness_.is_serving() && (may_send() || may_send_probe());
}

void Unit::serve_guard(const ObjectPtr& object, Time time) {
    if (may_send())
        reader_.send_read(object, time);
    else
        exchange_.send_probe(time);
}

bool Unit::is_dead() const {
    return !is_present() && node_.state() == Node::State::down && !liveness_.is_owed_safe_value();
}

bool Unit::has_extra_work() const {
    return !is_present() || exchange_.has_queued() || set_up_.has_hurried() || needs_probe();
}

bool Unit::send_urgent(Time time, Urgency least) {
    const ObjectPtr object = set_up_.next_urgent(time, least);
    const bool has_step = liveness_.is_serving() && object;
    if (!has_step && !exchange_.has_queued(least))
        return false;
    if (send_queued(time, least))
        return true;
    if (!has_step || !may_send())
        return false;
    send_step(object, time);
    return true;
}

bool Unit::send_queued(Time time, Urgency least) {
    if (!least.is_switching_off() && owes_guard_read(time))
        return false;
    if (may_send_probe()) {
        exchange_.send_probe(time);
        return true;
    }
    return may_send() && writer_.send_next(time, least);
}

bool Unit::send_routine(Time time, size_t room) {
    if (!may_send() || owes_guard_read(time))
        return false;
    if (liveness_.is_quieting()) {
        if (!resets_.is_receiving(time))
            return resetter_.send_reset(time);
        // A UART has begun to receive, so the RESET is called off.
        set_up_all(time);
        return true;
    }
    if (resetter_.is_clearing() && clear_the_way(time, room))
        return true;
    if (time >= reader_.check_at() && reader_.check(time))
        return true;
    const ObjectPtr object = objects_.most_overdue(time);
    if (!object)
        return false;
    if (object->uart && object->in_service())
        return writer_.send_bytes(object, room, time);
    send_step(object, time);
    return true;
}

void Unit::send_step(const ObjectPtr& object, Time time) {
    if (object->in_service())
        reader_.send_read(object, time);
    else
        set_up_.send_step(object, time);
}

bool Unit::clear_the_way(Time time, size_t room) {
    if (exchange_.backlog().awaits(Job::leftovers))
        return false;
    resetter_.note_leftovers();
    return set_up_.take_over_any(time) || resetter_.advance(time, room, set_up_.has_urgent_step());
}

bool Unit::resolve_doubt(Time time) {
    if (!exchange_.backlog().is_in_doubt() || !may_send_probe())
        return false;
    exchange_.send_probe(time);
    return true;
}

bool Unit::send_search(Time time) {
    if (is_present() || time < liveness_.search_at() || in_flight() > 0)
        return false;
    exchange_.send_probe(time);
    return true;
}

Time Unit::next_due(Time time) const {
    Time next = deadline();
    const auto consider = [&](Time due) { next = due > time ? std::min(next, due) : next; };
    if (!liveness_.is_serving()) {
        consider(is_present() ? resetter_.reset_due() : liveness_.search_at());
        return next;
    }
    consider(reader_.check_at());
    for (const auto& [place, object] : objects_)
        if (!object->busy)
            consider(object->due);
    return next;
}

std::optional<Time> Unit::rests_until() const {
    if (!liveness_.is_serving() || resetter_.is_clearing() || deadline() != never ||
        has_extra_work())
        return std::nullopt;
    return std::max(next_due(Time::min()), exchange_.sent_at());
}

void Unit::received(const Message& message, Time time) {
    resetter_.heard(time);
    if (message.type() == unit_control &&
        (message.command() == command::start ||
         message.command() == (command::reset | command::reply_bit)))
        return started(message, time);
    if (is_notification(message) || is_reception(message)) {
        if (message.type() == uart)
            resets_.uart_received(time);
        return reader_.notified(message, time);
    }

    const bool is_leftover = resetter_.leftovers() && resetter_.leftovers()->hear(message);
    const std::optional<Request> request = exchange_.match(message);
    if (request) {
        answered(*request, message, time);
    } else if (!is_leftover) {
        ++node_.counters["late_replies"];
        check_class(message, time);
    }
    handle_lost(time);
}

void Unit::started(const Message& message, Time time) {
    // A reply to RESET, or a start message with no version, says that the RESET failed.
    if (message.command() != command::start ||
        message.data == Payload{unit_control, command::start}) {
        resets_.reset_refused();
        liveness_.reset_refused(time);
        return;
    }
    node_.details["firmware"] = firmware_of(message);
    holders_.unit_started();
    liveness_.answered();
    resets_.unit_started(liveness_.is_resetting());
    if (liveness_.is_resetting())
        return set_up_all(time);
    pins_.power_up();
    restarted(time);
}

// A unit that was not present has answered a probe.
void Unit::found(const Message& version, Time time) {
    node_.details["firmware"] = firmware_of(version);
    if (!liveness_.is_resetting()) {
        resets_.unit_returned();
        // The unit may have lost its power, and with no object in it, nothing would show that.
        if (holders_.knows_none())
            pins_ = {};
    }
    set_up_all(time);
}

void Unit::restarted(Time time) {
    resets_.unit_restarted();
    if (node_.is_up()) {
        ++node_.counters["restarts"];
        log(Level::warning, "{}: it restarted; setting it up again", node_.name());
    }
    set_up_all(time);
    if (objects_.empty())
        node_.up();
}

void Unit::set_up_all(Time time) {
    liveness_.start_serving();
    reader_.postpone_check(time);
    resetter_.cancel();
    exchange_.suspend(failure("Unit {} on {} is being set up again", id(), line_.route.name));
    // Another program may have told the unit not to answer writes.
    if (!holders_.is_complete())
        exchange_.hush({.data = {unit_control, command::silence_unit, false}});
    set_up_.start_over(time);
}

void Unit::answered(const Request& request, const Message& reply, Time time) {
    liveness_.answered();
    if (!is_present() && request.job == Job::probe)
        found(reply, time);
    // A unit whose every reply is late gets through a probe, but no further.
    if (request.job != Job::probe || objects_.empty()) {
        node_.up();
        liveness_.proved_working();
    }
    if (request.blocks)
        set_up_.defer_filters(request.object->recipe.blocking_time(request.message));
    if (request.job == Job::preset)
        return pins_.preset(request.message);
    if (request.job == Job::write)
        return writer_.answered(request, reply);
    if (!request.object)
        return;

    Object& object = *request.object;
    object.busy = false;
    if (request.job == Job::set_up) {
        if (set_up_.set_up_answered(request, reply.parameter(0) != 0, time) ==
            SetUp::Finding::unit_restarted)
            restarted(time);
        return;
    }
    // A write that was given up meanwhile has sent the object back to its SETUP.
    if (object.points.empty() || object.step == Job::set_up)
        return;
    if (request.job == Job::verify)
        return set_up_.verify_answered(object, time);
    if (request.job == Job::tune)
        return set_up_.tune_answered(object, time);
    if (request.job == Job::read)
        return reader_.answered(object, reply, time);
    object.backoff.reset();
}

// A reading from the wrong class shows that the unit is not as we left it.
void Unit::check_class(const Message& reply, Time time) {
    const Object* object = objects_.find(Place::of(reply));
    if (!liveness_.is_serving() || !object || !object->in_service() ||
        reply.type() == object->recipe.set_up.type() || reply.type() == unit_control ||
        reply.command() != (command::read | command::reply_bit))
        return;
    holders_.forget_all();
    pins_ = {};
    set_up_all(time);
}

void Unit::expire(Time time) {
    if (time < deadline())
        return;
    for (const Request& request : exchange_.expire(time)) {
        ++node_.counters["timeouts"];
        if (request.job == Job::bytes)
            node_.counters["uart_bytes_unconfirmed"] += request.message.parameter(0);
        else if (request.job == Job::leftovers && resetter_.leftovers())
            resetter_.leftovers()->repeat();
    }
    handle_lost(time);
}

void Unit::handle_lost(Time time) {
    while (std::optional<Request> lost = exchange_.take_lost()) {
        Request& request = *lost;
        if (request.job == Job::read)
            reader_.reply_lost(*request.object, time);
        if (request.job == Job::probe) {
            missed_probe(time);
        } else if (request.job == Job::bytes || request.job == Job::leftovers ||
                   !exchange_.is_wanted(request)) {
            continue;
        } else if (request.point && request.point->is_recalled) {
            exchange_.end_write(request, recalled(request.was_sent));
        } else if (request.point && request.point->field->is_once) {
            exchange_.end_write(
                request, failure("Could not confirm the {} on {}: no answer; it is not repeated, "
                                 "since it may have been done",
                                 request.point->field->name, request.object->recipe.place().name())
                             .as(Trouble::silent));
        } else if (++request.tries >= most_tries) {
            give_up(request, time);
        } else {
            retry(std::move(request));
        }
    }
}

// A guard's read does not join the queue, where it would wait behind the starts of pulses.
void Unit::retry(Request request) {
    ++node_.counters["retries"];
    if (!request.guards || !request.object->in_service())
        return exchange_.enqueue(std::move(request), true);
    request.object->lost_reads = request.tries;
    request.object->busy = false;
    request.object->due = {};
}

void Unit::missed_probe(Time time) {
    const Liveness::Silence silence = liveness_.missed_probe(time);
    if (silence == Liveness::Silence::tolerated)
        return;
    if (silence == Liveness::Silence::booting)
        return exchange_.fail_all(
            failure("Waiting for unit {} on {} to start", id(), line_.route.name));
    const Error why = failure("Could not reach unit {} on {}: no answer within {}", id(),
                              line_.route.name, to_string(line_.route.timeout));
    go_absent(why.advise(line_.route.advice), time);
    if (!liveness_.is_resetting())
        return;
    liveness_.reset_hung();
    resets_.reset_hung();
    line_.transport->reset_hardware(
        failure("Could not reset unit {}: it hung; opening {} again", id(), line_.route.name));
}

// Ends a request that stays unanswered although the unit answers probes.
void Unit::give_up(const Request& request, Time time) {
    if (!request.object)
        return;
    Object& object = *request.object;
    const std::string place = object.recipe.place().name();
    if (request.job == Job::set_up)
        return go_absent(failure("Could not set up {} of unit {}: no answer within {}", place, id(),
                                 to_string(line_.route.timeout))
                             .advise("check the wiring, or raise timeout"),
                         time);
    if (request.job != Job::write)
        object.busy = false;
    if (request.job == Job::verify && object.step == Job::verify) {
        if (set_up_.verify_unanswered(object, time) == SetUp::Finding::unit_restarted)
            restarted(time);
        return;
    }

    const Error why = failure("Could not {} {} of unit {}: no answer; setting it up again",
                              request.job == Job::write ? "write" : "reach", place, id())
                          .as(Trouble::silent);
    object.has_failed = object.is_borrowed = false;
    object.step = Job::set_up;
    object.due = time + object.backoff.next();
    object.suspect = true;
    for (const auto& point : object.points)
        point->fail_quietly(why.text);
    exchange_.end_write(request, why);
}

void Unit::go_absent(const Error& why, Time time) {
    liveness_.fell_silent(time);
    node_.down(why);
    exchange_.fail_all(why);
}

} // namespace vaiod::rioc
