#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/device/device.h"

namespace vaiod::rioc {
namespace {

constexpr unsigned most_tries = 3;
constexpr unsigned most_missed_probes = 2;

} // namespace

Unit::Unit(uint8_t id, Node& node, Line& line) : id_(id), node_(node), line_(line) {
    for (const char* name :
         {"timeouts", "retries", "late_replies", "notifications", "restarts", "resets"})
        node_.counters[name] = 0;
}

// Opening may have reset the unit or not, and its start message may never come.
void Unit::opened(Time time) {
    search_at_ = time;
    booting_until_ = time + line_.route.boot_time;
    missed_probes_ = 0;
    retry_.hurry();
}

void Unit::lost(const Error& why) {
    state_ = State::absent;
    knows_all_made_ = can_reset_ = false;
    // A board with native USB takes its port along.
    if (awaiting_start_) {
        resets_pins_ = true;
        pins_.power_up();
    }
    stop_serving(why);
    backlog_.clear();
}

bool Unit::send_urgent(Time time, Urgency least) {
    std::erase_if(hurried_, [](const ObjectPtr& object) {
        return !object->urgency.is_urgent() || object->points.empty();
    });
    const auto object = std::ranges::find_if(hurried_, [&](const ObjectPtr& object) {
        return object->urgency >= least && !object->busy && object->due <= time;
    });
    const bool has_step = state_ == State::present && object != hurried_.end();
    if (!has_step && (queue_.empty() || queue_.front().urgency < least))
        return false;
    if (send_queued(time, least))
        return true;
    if (!has_step || !may_send())
        return false;
    send_step(*object, time);
    return true;
}

bool Unit::send_queued(Time time, Urgency least) {
    if (backlog_.is_blocked())
        return false;
    if (is_present() && (!backlog_.is_settled() || backlog_.is_in_doubt() || missed_probes_ > 0) &&
        !backlog_.awaits(Job::probe)) {
        send_probe(time);
        return true;
    }
    return may_send() && send_write(time, least);
}

bool Unit::send_routine(Time time, size_t room) {
    if (!may_send())
        return false;
    if (state_ == State::quieting)
        return send_reset(time);
    if (is_clearing_ && clear_the_way(time, room))
        return true;
    if (time >= check_at_ && check(time))
        return true;
    const ObjectPtr* first = nullptr;
    for (const auto& [place, object] : objects_)
        if (!object->busy && object->due <= time && (!first || object->due < (*first)->due))
            first = &object;
    if (!first)
        return false;
    if ((*first)->uart && (*first)->in_service())
        return send_bytes(*first, room, time);
    send_step(*first, time);
    return true;
}

bool Unit::send_search(Time time) {
    if (is_present() || time < search_at_ || in_flight() > 0)
        return false;
    send_probe(time);
    return true;
}

Time Unit::next_due(Time time) const {
    Time next = backlog_.deadline();
    const auto consider = [&](Time due) { next = due > time ? std::min(next, due) : next; };
    if (state_ != State::present) {
        consider(is_present() ? reset_due() : search_at_);
        return next;
    }
    consider(check_at_);
    for (const auto& [place, object] : objects_)
        if (!object->busy)
            consider(object->due);
    return next;
}

std::optional<Time> Unit::rests_until() const {
    if (state_ != State::present || is_clearing_ || deadline() != never || has_errand())
        return std::nullopt;
    return std::max(next_due(Time::min()), sent_at_);
}

Message Unit::addressed(Message message) const {
    message.destination = id_;
    return message;
}

void Unit::send(Request request, Time time) {
    request.message = addressed(request.message);
    const Duration blocking_time =
        request.object ? request.object->recipe.blocking_time(request.message) : Duration{};
    request.blocks = blocking_time > 0s;
    request.deadline = time + line_.route.timeout + blocking_time;
    line_.transport->send(request.message);
    backlog_.add(std::move(request));
    sent_at_ = time;
}

void Unit::send_probe(Time time) {
    send({.job = Job::probe, .message = {.data = version_request}}, time);
}

void Unit::received(const Message& message, Time time) {
    heard_ = time;
    if (message.type() == unit_control &&
        (message.command() == command::start ||
         message.command() == (command::reset | command::reply_bit)))
        return started(message, time);
    if (is_notification(message) || is_reception(message))
        return notified(message, time);

    const bool is_leftover = leftovers_ && leftovers_->hear(message);
    const std::optional<Request> request = backlog_.take(message, lost_);
    if (request) {
        answered(*request, message, time);
    } else if (!is_leftover) {
        ++node_.counters["late_replies"];
        check_class(message, time);
    }
    handle_lost(time);
}

void Unit::answered(const Request& request, const Message& reply, Time time) {
    missed_probes_ = 0;
    if (!is_present() && request.job == Job::probe) {
        node_.details["firmware"] = firmware_of(reply);
        if (!std::exchange(awaiting_start_, false)) {
            unheard_resets_ = 0;
            // It may have lost its power, and with no object in it, nothing would show that.
            if (made_.empty())
                pins_ = {};
        }
        set_up_all(time);
    }
    // A unit whose every reply is late gets through a probe, but no further.
    if (request.job != Job::probe || objects_.empty()) {
        node_.up();
        retry_.succeed();
    }
    if (request.blocks)
        defer_filters(request.object->recipe.blocking_time(request.message));
    if (request.job == Job::preset)
        return pins_.preset(request.message);
    if (request.job == Job::write)
        return continue_write(request, reply);
    if (!request.object)
        return;

    Object& object = *request.object;
    object.busy = false;
    if (request.job == Job::set_up)
        return finish_set_up(request, reply.parameter(0) != 0, time);
    // A write that was given up meanwhile has sent it back to the start.
    if (object.points.empty() || object.step == Job::set_up)
        return;
    if (request.job == Job::verify)
        return finish_verify(object, time);
    if (request.job == Job::tune)
        return tune(object, object.stage + 1, time);
    if (request.job == Job::read)
        return finish_read(object, reply, time);
    object.backoff.reset();
}

void Unit::expire(Time time) {
    if (time < backlog_.deadline())
        return;
    backlog_.expire(time, lost_);
    node_.counters["timeouts"] += lost_.size();
    for (const Request& request : lost_) {
        if (request.job == Job::bytes)
            node_.counters["uart_bytes_unconfirmed"] += request.message.parameter(0);
        else if (request.job == Job::leftovers && leftovers_)
            leftovers_->repeat();
    }
    line_.transport->withdraw(id_);
    handle_lost(time);
}

void Unit::handle_lost(Time time) {
    while (!lost_.empty()) {
        Request request = std::move(lost_.back());
        lost_.pop_back();
        doubt_holders(request);
        if (request.job == Job::probe) {
            missed_probe(time);
        } else if (request.job == Job::bytes || request.job == Job::leftovers ||
                   !is_wanted(request)) {
            continue;
        } else if (request.point && request.point->is_recalled) {
            end_write(request, recalled(true));
        } else if (request.point && request.point->field->is_once) {
            end_write(request,
                      failure("Could not confirm the {} on {}: no answer; it is not repeated, "
                              "since it may have been done",
                              request.point->field->name, request.object->recipe.place().name())
                          .as(Trouble::silent));
        } else if (++request.tries >= most_tries) {
            give_up(request, time);
        } else {
            ++node_.counters["retries"];
            enqueue(std::move(request), true);
        }
    }
}

void Unit::missed_probe(Time time) {
    if (++missed_probes_ < most_missed_probes)
        return;
    if (time < booting_until_ && !is_present())
        return stop_serving(failure("Waiting for unit {} on {} to start", id_, line_.route.name));
    const Error why = failure("Could not reach unit {} on {}: no answer within {}", id_,
                              line_.route.name, to_string(line_.route.timeout));
    go_absent(why.advise(line_.route.advice), time);
    if (!std::exchange(awaiting_start_, false))
        return;
    ++hangs_;
    line_.transport->reset_hardware(
        failure("Could not reset unit {}: it hung; opening {} again", id_, line_.route.name));
}

// The unit answers probes, but not this.
void Unit::give_up(const Request& request, Time time) {
    if (!request.object)
        return;
    Object& object = *request.object;
    const std::string place = object.recipe.place().name();
    if (request.job == Job::set_up)
        return go_absent(failure("Could not set up {} of unit {}: no answer within {}", place, id_,
                                 to_string(line_.route.timeout))
                             .advise("check the wiring, or raise timeout"),
                         time);
    if (request.job != Job::write)
        object.busy = false;
    if (request.job == Job::verify && object.step == Job::verify)
        return object.was_refused ? verify_next(object, time) : found_gone(object, time);

    const Error why = failure("Could not {} {} of unit {}: no answer; setting it up again",
                              request.job == Job::write ? "write" : "reach", place, id_)
                          .as(Trouble::silent);
    object.has_failed = object.is_borrowed = false;
    object.step = Job::set_up;
    object.due = time + object.backoff.next();
    object.suspect = true;
    for (const auto& point : object.points)
        point->fail_quietly(why.text);
    end_write(request, why);
}

bool Unit::is_wanted(const Request& request) const {
    return request.point ? request.point->node == &node_
                         : !request.object || !request.object->points.empty();
}

void Unit::end_write(const Request& request, const Error& error) const {
    if (request.point && is_wanted(request))
        request.point->done(error);
}

void Unit::go_absent(const Error& why, Time time) {
    state_ = State::absent;
    search_at_ = retry_.fail(time);
    booting_until_ = {};
    node_.down(why);
    stop_serving(why);
}

// Faults the points, and then ends all requests.
void Unit::stop_serving(const Error& why) {
    for (const auto& point : node_.points())
        point->fail_quietly(why.text);
    end_requests(why);
}

void Unit::end_requests(const Error& why) {
    std::vector<Request> ended = std::exchange(queue_, {});
    std::ranges::move(std::exchange(lost_, {}), std::back_inserter(ended));
    backlog_.expire(never, ended);
    line_.transport->withdraw(id_);
    for (const Request& request : ended) {
        doubt_holders(request);
        end_write(request, why.as(Trouble::silent));
    }
}

} // namespace vaiod::rioc
