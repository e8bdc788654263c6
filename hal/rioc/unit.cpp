#include "hal/rioc/unit.h"

#include <algorithm>

#include "hal/log.h"
#include "proto/text.h"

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

void Unit::write(ObjectPoint& point, Raw value) {
    point.acknowledged.reset();
    queue_.push_back({.job = Job::write,
                      .message = point.write_request(value),
                      .object = objects_.at(point.recipe.pin()),
                      .point = std::static_pointer_cast<ObjectPoint>(point.shared_from_this())});
}

void Unit::refresh(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.pin());
    object.due = std::min(object.due, now());
    object.outdated = object.busy;
}

void Unit::watch(const ObjectPoint& point) {
    Object& object = *objects_.at(point.recipe.pin());
    if (point.watched && object.in_service())
        object.due = std::min(object.due, point.sampled + point.poll);
}

// Opening may have reset the unit or not, and its start message may never come.
void Unit::opened(Time time) {
    search_at_ = time;
    booting_until_ = time + line_.boot_time;
    missed_probes_ = 0;
    backoff_.reset();
}

void Unit::lost(const Error& why) {
    state_ = State::absent;
    knows_all_made_ = false;
    stop_serving(why);
    backlog_.clear();
}

bool Unit::send_urgent(Time time) {
    if (is_present() && (!backlog_.is_settled() || backlog_.is_in_doubt() || missed_probes_ > 0) &&
        !backlog_.awaits(Job::probe)) {
        send_probe(time);
        return true;
    }
    if (!may_send() || queue_.empty())
        return false;
    Request request = std::move(queue_.front());
    queue_.erase(queue_.begin());
    send(std::move(request), time);
    return true;
}

bool Unit::send_routine(Time time) {
    if (!may_send())
        return false;
    if (state_ == State::quieting) {
        if (time < reset_due() || in_flight() > 0)
            return false;
        send_reset(time);
        return true;
    }
    if (time >= check_at_ && !check(time) && !backlog_.awaits(Job::probe)) {
        send_probe(time);
        return true;
    }
    const ObjectPtr* first = nullptr;
    for (const auto& [pin, object] : objects_)
        if (!object->busy && object->due <= time && (!first || object->due < (*first)->due))
            first = &object;
    if (first)
        send_step(*first, time);
    return first != nullptr;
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
    for (const auto& [pin, object] : objects_)
        if (!object->busy)
            consider(object->due);
    return next;
}

Message Unit::addressed(Message message) const {
    message.destination = id_;
    return message;
}

void Unit::send(Request request, Time time) {
    request.message = addressed(request.message);
    request.deadline = time + line_.timeout;
    line_.transport->send(request.message);
    backlog_.add(std::move(request));
}

void Unit::send_probe(Time time) {
    send({.job = Job::probe, .message = {.data = {unit_control, command::version}}}, time);
}

// Has the objects read in turn, since a unit that restarted unheard still answers probes. False if
// none is in service.
bool Unit::check(Time time) {
    check_at_ = time + line_.poll;
    auto next = objects_.upper_bound(checked_pin_);
    for (size_t left = objects_.size(); left > 0; --left, ++next) {
        if (next == objects_.end())
            next = objects_.begin();
        if (!next->second->in_service())
            continue;
        checked_pin_ = next->first;
        next->second->due = std::min(next->second->due, time);
        return true;
    }
    return false;
}

void Unit::received(const Message& message, Time time) {
    heard_ = time;
    if (message.type() == unit_control &&
        message.command() != (command::version | command::reply_bit))
        return started(message, time);
    if (is_notification(message))
        return notified(message, time);

    const std::optional<Request> request = backlog_.take(message, lost_);
    if (request) {
        answered(*request, message, time);
    } else {
        ++node_.counters["late_replies"];
        check_class(message, time);
    }
    handle_lost(time);
}

void Unit::note_version(const Message& message) {
    const auto* name = reinterpret_cast<const char*>(&message.data[4]);
    node_.details["firmware"] =
        fmt::format("{} {}.{:02}", printable({name, 4}, 4), message.data[2], message.data[3]);
}

void Unit::notified(const Message& message, Time time) {
    ++node_.counters["notifications"];
    if (!is_present())
        return;
    const auto found = objects_.find(message.channel());
    if (state_ == State::quieting || found == objects_.end() ||
        found->second->recipe.set_up.type() != message.type())
        hush(message.type(), message.channel());
    else if (found->second->in_service())
        report(*found->second, message, time);
}

void Unit::answered(const Request& request, const Message& reply, Time time) {
    missed_probes_ = 0;
    if (!is_present() && request.job == Job::probe) {
        note_version(reply);
        awaiting_start_ = false;
        set_up_all(time);
    }
    // A unit whose every reply is late gets through a probe, but no further.
    if (request.job != Job::probe || objects_.empty()) {
        node_.up();
        backoff_.reset();
    }
    if (request.job == Job::write) {
        request.object->backoff.reset();
        request.point->acknowledged = request.point->value_in(reply);
        return end_write(request, {});
    }
    if (!request.object)
        return;

    Object& object = *request.object;
    object.busy = false;
    if (request.job == Job::set_up)
        return finish_set_up(request, reply.parameter(0) != 0, time);
    if (object.points.empty())
        return;
    if (request.job == Job::verify)
        return finish_verify(object, time);
    if (request.job == Job::listen)
        return enter_service(object, time);

    if (std::exchange(object.outdated, false))
        return;
    object.due = never;
    for (const auto& point : object.points)
        if (point->watched && point->direction == Direction::input)
            object.due = std::min(object.due, time + point->poll);
    report(object, reply, time);
}

// An output's reading is only what the firmware remembers, not the pin, so it is never reported.
// If it differs, a stray frame has changed the output, and becoming ready again restores it.
void Unit::report(Object& object, const Message& reading, Time time) {
    for (const auto& point : object.points) {
        const Raw value = point->value_in(reading);
        if (point->direction == Direction::input) {
            object.backoff.reset();
            point->report(value, time);
            continue;
        }
        if (point->acknowledged.value_or(value) != value) {
            log(Level::warning, "{}: pin {} changed to {} unasked; writing it again", node_.name(),
                object.recipe.pin(), value);
            point->acknowledged.reset();
            point->lapse("The output changed unasked");
        }
        point->ready();
    }
}

void Unit::expire(Time time) {
    if (time < backlog_.deadline())
        return;
    backlog_.expire(time, lost_);
    node_.counters["timeouts"] += lost_.size();
    line_.transport->withdraw(id_);
    handle_lost(time);
}

// Each of these requests does the same when it is repeated.
void Unit::handle_lost(Time time) {
    while (!lost_.empty()) {
        Request request = std::move(lost_.back());
        lost_.pop_back();
        if (request.job == Job::probe) {
            missed_probe(time);
        } else if (!request.object || !is_wanted(request)) {
            continue;
        } else if (++request.tries >= most_tries) {
            give_up(request, time);
        } else {
            ++node_.counters["retries"];
            queue_.insert(queue_.begin(), std::move(request));
        }
    }
}

void Unit::missed_probe(Time time) {
    if (++missed_probes_ < most_missed_probes)
        return;
    if (time < booting_until_ && !is_present())
        return stop_serving(failure("Waiting for unit {} on {} to start", id_, line_.route.name));
    const Error why = failure("Could not reach unit {} on {}: no answer within {}", id_,
                              line_.route.name, to_string(line_.timeout));
    go_absent(why.advise(line_.route.advice), time);
    if (std::exchange(awaiting_start_, false))
        line_.transport->reset_hardware(
            failure("Could not reset unit {}: it hung; opening {} again", id_, line_.route.name));
}

// The unit answers probes, but not this.
void Unit::give_up(const Request& request, Time time) {
    Object& object = *request.object;
    const unsigned pin = object.recipe.pin();
    if (request.job == Job::set_up)
        return go_absent(failure("Could not set up pin {} of unit {}: no answer within {}", pin,
                                 id_, to_string(line_.timeout))
                             .advise("check the wiring, or raise timeout"),
                         time);
    if (request.job != Job::write)
        object.busy = false;
    if (request.job == Job::verify) {
        made_.erase(pin);
        return refuse(object, "the unit refused it", object.points.front()->type->advice, time);
    }

    const Error why = failure("Could not {} pin {} of unit {}: no answer; setting it up again",
                              request.job == Job::write ? "write" : "read", pin, id_)
                          .as(Cause::silent);
    // A step that is under way will meet the same silence.
    if (!object.busy) {
        object.step = Job::set_up;
        object.due = time + object.backoff.next();
        object.suspect = true;
    }
    for (const auto& point : object.points)
        point->lapse(why.text);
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
    search_at_ = time + backoff_.next();
    booting_until_ = {};
    node_.down(why);
    stop_serving(why);
}

// Faults the points, and then ends all requests.
void Unit::stop_serving(const Error& why) {
    for (const auto& point : node_.points())
        point->lapse(why.text);
    end_requests(why);
}

void Unit::end_requests(const Error& why) {
    std::vector<Request> ended = std::exchange(queue_, {});
    std::ranges::move(std::exchange(lost_, {}), std::back_inserter(ended));
    backlog_.expire(never, ended);
    line_.transport->withdraw(id_);
    for (const Request& request : ended)
        end_write(request, why.as(Cause::silent));
}

} // namespace vaiod::rioc
