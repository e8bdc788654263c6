// Bringing a unit's objects into service.
//
// A SETUP that answers 0 may be refused, or the pin may have an object already: ours, or one from
// an earlier run, of any class. An object takes any command for its own, so that reading an input
// can switch an output. A pin is therefore used only once its object is known to be ours, and a
// unit that holds another is reset.

#include "hal/rioc/unit.h"

#include <algorithm>

#include "hal/log.h"

namespace vaiod::rioc {
namespace {

constexpr Duration refused_pause = 5s;
constexpr unsigned most_resets = 2;
// A RESET can hang a unit that is transmitting, so it waits for this much silence.
constexpr Duration quiet_time = 120ms;
constexpr Duration longest_quieting = 2s;

} // namespace

void Unit::update() {
    const auto old = std::exchange(objects_, {});
    for (const auto& [pin, object] : old)
        object->points.clear();
    for (const auto& any : node_.points()) {
        const auto point = std::static_pointer_cast<ObjectPoint>(any);
        const auto kept = old.find(point->recipe.pin());
        ObjectPtr& object = objects_[point->recipe.pin()];
        if (!object && kept != old.end() && kept->second->recipe == point->recipe)
            object = kept->second;
        if (!object) {
            object = std::make_shared<Object>(Object{.recipe = point->recipe, .due = now()});
            resets_ = 0;
        }
        object->points.push_back(point);
    }
    std::erase_if(queue_, [this](const Request& request) { return !is_wanted(request); });

    // An object that stays may have new points.
    for (const auto& [pin, object] : objects_) {
        if (object->step == Job::set_up)
            object->due = std::min(object->due, now());
        else if (state_ == State::present && object->in_service())
            enter_service(*object, now());
    }
}

void Unit::started(const Message& message, Time time) {
    const bool is_start = message.command() == command::start;
    if (!is_start && message.command() != (command::reset | command::reply_bit))
        return;
    // Either message with no version says that a RESET failed.
    if (!is_start || message.data == Payload{unit_control, command::start}) {
        resets_ = most_resets;
        search_at_ = time;
        return;
    }
    note_version(message);
    made_.clear();
    knows_all_made_ = true;
    missed_probes_ = 0;
    if (std::exchange(awaiting_start_, false))
        return set_up_all(time);
    resets_ = 0;
    restarted(time);
}

void Unit::restarted(Time time) {
    if (node_.is_up()) {
        ++node_.counters["restarts"];
        log(Level::warning, "{}: it restarted; setting it up again", node_.name());
    }
    set_up_all(time);
    if (objects_.empty())
        node_.up();
}

// Points that are starting go on waiting.
void Unit::suspend(const Error& why) {
    for (const auto& point : node_.points())
        if (point->is_ready())
            point->lapse(why.text);
    end_requests(why);
}

void Unit::set_up_all(Time time) {
    state_ = State::present;
    check_at_ = time + line_.poll;
    suspend(failure("Unit {} on {} is being set up again", id_, line_.route.name));
    // Outputs go first: until they are written, their pins hold whatever they did before.
    for (const auto& [pin, object] : objects_) {
        const bool is_output = object->points.front()->direction == Direction::output;
        object->step = Job::set_up;
        object->due = is_output ? Time{} : time;
        object->busy = object->suspect = false;
    }
}

void Unit::send_step(const ObjectPtr& object, Time time) {
    const Recipe& recipe = object->recipe;
    Message message = recipe.set_up;
    switch (object->step) {
    case Job::set_up:
        // If the pin is free, a SETUP whose reply is lost may take it.
        object->was_free = knows_all_made_ && made_.try_emplace(recipe.pin(), message.data).second;
        break;
    case Job::verify:
        // The one command that means the same to every class. A free pin does not answer it.
        message.data = {message.type(), command::silence, recipe.pin(), false};
        break;
    case Job::listen:
        message = *recipe.listen;
        break;
    default:
        message = object->points.front()->read_request();
    }
    object->busy = true;
    send({.job = object->step, .message = message, .object = object}, time);
}

void Unit::finish_set_up(const Request& request, bool made, Time time) {
    Object& object = *request.object;
    if (made)
        made_[object.recipe.pin()] = request.message.data;
    else if (object.was_free && request.tries == 0)
        made_.erase(object.recipe.pin()); // if it is taken, then by the unit's own sketch
    if (object.points.empty())
        return;
    // A pin that was ours and is free again betrays a restart. A lost reply may have said so.
    if (std::exchange(object.suspect, false) && (made || request.tries > 0))
        return restarted(time);
    if (made)
        return adopt(object, time);
    object.step = Job::verify;
}

// Some object holds the pin.
void Unit::finish_verify(Object& object, Time time) {
    const auto made = made_.find(object.recipe.pin());
    if (made != made_.end() && made->second == object.recipe.set_up.data)
        return adopt(object, time);
    if (resets_ < most_resets)
        return start_quieting(object.recipe.pin(), time);
    refuse(object, "the pin is in use, and RESET does not free it",
           "press the unit's reset button, or choose a pin that its sketch does not use", time);
}

void Unit::adopt(Object& object, Time time) {
    for (const auto& point : object.points)
        point->acknowledged.reset();
    if (!object.recipe.listen)
        return enter_service(object, time);
    object.step = Job::listen;
    object.due = time + object.recipe.warm_up;
}

// An input becomes ready with its first reading, since switching notifications on sends none.
void Unit::enter_service(Object& object, Time time) {
    object.step = Job::read;
    object.due = never;
    for (const auto& point : object.points) {
        if (point->direction == Direction::input)
            object.due = time;
        else
            point->ready();
    }
}

void Unit::refuse(Object& object, std::string_view reason, std::string_view advice, Time time) {
    object.step = Job::set_up;
    object.due = time + refused_pause;
    for (const auto& point : object.points)
        point->fail(failure("Could not set up pin {} of unit {} as {}: {}", object.recipe.pin(),
                            id_, point->type->name, reason)
                        .advise(advice));
}

// A reading from the wrong class shows that the unit is not as we left it.
void Unit::check_class(const Message& reply, Time time) {
    const auto found = objects_.find(reply.channel());
    if (state_ != State::present || found == objects_.end() || !found->second->in_service() ||
        reply.type() == found->second->recipe.set_up.type() || reply.type() == unit_control ||
        reply.command() != (command::read | command::reply_bit))
        return;
    made_.clear();
    knows_all_made_ = false;
    set_up_all(time);
}

void Unit::start_quieting(uint8_t pin, Time time) {
    log(Level::info, "{}: resetting it, since pin {} still has an earlier set-up", node_.name(),
        pin);
    state_ = State::quieting;
    quiet_by_ = time + longest_quieting;
    suspend(failure("Unit {} on {} is being reset", id_, line_.route.name));
    // The notifications of other objects are switched off as they are heard.
    for (const auto& [its_pin, object] : objects_)
        if (object->recipe.listen && (object->in_service() || object->step == Job::listen))
            hush(object->recipe.set_up.type(), its_pin);
}

void Unit::hush(uint8_t type, uint8_t pin) {
    const Message message = addressed({.data = {type, command::set_notification, pin, false}});
    const auto is_same = [&](const Request& request) { return request.message == message; };
    if (!backlog_.awaits(message) && std::ranges::none_of(queue_, is_same))
        queue_.push_back({.job = Job::hush, .message = message});
}

Time Unit::reset_due() const {
    return std::min(heard_ + quiet_time, quiet_by_);
}

// The start message is its answer. Frames that follow a RESET closely are lost.
void Unit::send_reset(Time time) {
    line_.transport->send(addressed({.data = {unit_control, command::reset}}));
    ++node_.counters["resets"];
    ++resets_;
    state_ = State::absent;
    awaiting_start_ = true;
    queue_.clear();
    search_at_ = time + line_.timeout;
    booting_until_ = time + line_.boot_time;
}

} // namespace vaiod::rioc
