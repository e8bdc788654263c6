// Bringing a unit's objects into service.
//
// A SETUP that answers 0 may be refused, or the pin may have an object already: ours, or one from
// an earlier run, of any class. An object takes any command for its own, so that reading an input
// can switch an output. A pin is therefore used only once its object is known to be ours, and a
// unit that holds another is reset.

#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

constexpr Duration refused_pause = 5s;
constexpr unsigned most_resets = 2;
// A RESET that no start message follows may have been lost, and proves little.
constexpr unsigned most_unheard_resets = 8;
// A RESET can hang a unit that is transmitting, so it waits for this much silence.
constexpr Duration quiet_time = 120ms;
constexpr Duration longest_quieting = 2s;

const Recipe& recipe_of(const Point& point) {
    const auto* port = dynamic_cast<const UartPort*>(&point);
    return port ? port->recipe : static_cast<const ObjectPoint&>(point).recipe;
}

} // namespace

void Unit::update() {
    const auto old = std::exchange(objects_, {});
    for (const auto& [place, object] : old) {
        object->points.clear();
        if (object->uart && object->uart->port().node != &node_)
            object->uart.reset();
    }
    for (const auto& point : node_.points())
        add_point(point);

    // An object that stays may have new points.
    for (auto& [place, object] : objects_) {
        const auto kept = old.find(place);
        if (kept != old.end() && kept->second->recipe == object->recipe) {
            kept->second->points = std::move(object->points);
            object = kept->second;
        } else {
            resets_ = unheard_resets_ = 0;
        }
        const auto port = std::dynamic_pointer_cast<UartPort>(object->points.front());
        if (port && !object->uart)
            object->uart = std::make_unique<Uart>(port, [this, &served = *object] {
                if (served.in_service())
                    served.due = served.uart->free_at();
                line_.wake();
            });
        if (object->step == Job::set_up)
            object->due = std::min(object->due, now());
        else if (state_ == State::present && object->in_service())
            enter_service(*object, now());
    }
    std::erase_if(queue_, [this](const Request& request) { return !is_wanted(request); });
}

void Unit::add_point(const std::shared_ptr<Point>& point) {
    const Recipe& recipe = recipe_of(*point);
    ObjectPtr& object = objects_[recipe.place()];
    if (!object)
        object = std::make_shared<Object>(Object{.recipe = recipe});
    object->points.push_back(point);
    Recipe& shared = object->recipe;
    shared.shelf_life = std::max(shared.shelf_life, recipe.shelf_life);
    for (const Message& message : recipe.tuning)
        if (std::ranges::find(shared.tuning, message) == shared.tuning.end())
            shared.tuning.push_back(message);
}

void Unit::started(const Message& message, Time time) {
    // Either message with no version says that a RESET failed.
    if (message.command() != command::start ||
        message.data == Payload{unit_control, command::start}) {
        resets_ = most_resets;
        search_at_ = time;
        return;
    }
    node_.details["firmware"] = firmware_of(message);
    made_.clear();
    knows_all_made_ = true;
    missed_probes_ = 0;
    unheard_resets_ = 0;
    if (std::exchange(awaiting_start_, false)) {
        ++resets_;
        return set_up_all(time);
    }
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
    // Another program may have told it not to answer writes.
    if (!knows_all_made_)
        hush({.data = {unit_control, command::silence_unit, false}});
    // Outputs go first: until they are written, their pins hold whatever they did before.
    for (const auto& [place, object] : objects_) {
        const bool is_output = std::ranges::any_of(object->points, [](const auto& point) {
            return point->direction == Direction::output;
        });
        object->step = Job::set_up;
        object->due = is_output ? Time{} : time;
        object->busy = object->suspect = object->has_failed = false;
    }
}

void Unit::send_step(const ObjectPtr& object, Time time) {
    const Recipe& recipe = object->recipe;
    Message message = recipe.set_up;
    switch (object->step) {
    case Job::set_up:
        // If its pins are free, a SETUP whose reply is lost may take them.
        object->was_free =
            knows_all_made_ && std::ranges::none_of(recipe.places(), [this](Place place) {
                return made_.contains(place);
            });
        if (object->was_free)
            for (const Place& place : recipe.places())
                made_[place] = message;
        break;
    case Job::verify:
        // The one command that means the same to every class. A free pin does not answer it.
        message.data = {message.type(), command::silence, recipe.places()[object->stage].number};
        break;
    case Job::tune:
        message = recipe.tuning[object->stage];
        break;
    default:
        message = recipe.request(recipe.type->read);
        object->asked = time;
    }
    object->busy = true;
    send({.job = object->step, .message = message, .object = object, .urgency = object->urgency},
         time);
}

void Unit::finish_set_up(const Request& request, bool made, Time time) {
    Object& object = *request.object;
    for (const Place& place : object.recipe.places()) {
        if (made)
            made_[place] = object.recipe.set_up;
        else if (object.was_free && request.tries == 0)
            made_.erase(place); // if it is taken, then by the unit's own sketch
    }
    if (object.points.empty())
        return;
    // A pin that was ours and is free again betrays a restart. A lost reply may have said so.
    if (std::exchange(object.suspect, false) && (made || request.tries > 0))
        return restarted(time);
    if (made)
        return adopt(object, time);
    object.step = Job::verify;
    object.stage = 0;
}

// Some object holds the pin. A user channel can only be a user channel, whoever made it.
void Unit::finish_verify(Object& object, Time time) {
    const Place place = object.recipe.places()[object.stage];
    const auto made = made_.find(place);
    const bool is_ours = made != made_.end() && made->second == object.recipe.set_up;
    if (object.stage == 0 && (is_ours || object.recipe.type->type == user_channel))
        return adopt(object, time);
    if (resets_ < most_resets && unheard_resets_ < most_unheard_resets)
        return start_quieting(place, time);
    refuse(object, "the pin is in use, and RESET does not free it",
           "press the unit's reset button, or choose a pin that its sketch does not use", time);
}

// No object holds the pin, but one may hold another that this one needs.
void Unit::verify_next(Object& object, Time time) {
    const std::vector<Place> places = object.recipe.places();
    made_.erase(places[object.stage]);
    std::erase_if(made_, [&](const auto& made) { return made.second == object.recipe.set_up; });
    while (++object.stage < places.size())
        if (!knows_all_made_ || made_.contains(places[object.stage]))
            return;
    refuse(object, "the unit refused it", object.recipe.type->advice, time);
}

void Unit::adopt(Object& object, Time time) {
    object.goal.reset();
    if (!object.uart)
        for (const auto& point : object.points)
            static_cast<ObjectPoint&>(*point).acknowledged.reset();
    object.due = time + object.recipe.warm_up;
    tune(object, 0, time);
}

void Unit::tune(Object& object, size_t stage, Time time) {
    object.step = Job::tune;
    object.stage = stage;
    if (stage == object.recipe.tuning.size())
        enter_service(object, time);
}

// An input becomes ready with its first reading, since switching notifications on sends none.
void Unit::enter_service(Object& object, Time time) {
    object.step = Job::read;
    object.urgency = Urgency::ordinary;
    object.due = object.uart ? object.uart->free_at() : never;
    for (const auto& point : object.points) {
        if (point->direction == Direction::input && object.is_polled())
            object.due = std::max(time, object.stale_at);
        else
            point->ready();
    }
}

void Unit::refuse(Object& object, std::string_view reason, std::string_view advice, Time time) {
    object.step = Job::set_up;
    object.due = time + refused_pause;
    object.urgency = Urgency::ordinary;
    for (const auto& point : object.points)
        point->fail(failure("Could not set up {} of unit {} as {}: {}",
                            object.recipe.place().name(), id_, object.recipe.type->name, reason)
                        .advise(advice));
}

// A reading from the wrong class shows that the unit is not as we left it.
void Unit::check_class(const Message& reply, Time time) {
    const auto found = objects_.find(Place::of(reply));
    if (state_ != State::present || found == objects_.end() || !found->second->in_service() ||
        reply.type() == found->second->recipe.set_up.type() || reply.type() == unit_control ||
        reply.command() != (command::read | command::reply_bit))
        return;
    made_.clear();
    knows_all_made_ = false;
    set_up_all(time);
}

void Unit::start_quieting(Place place, Time time) {
    log(Level::info, "{}: resetting it, since {} still has an earlier set-up", node_.name(),
        place.name());
    state_ = State::quieting;
    quiet_by_ = time + longest_quieting;
    suspend(failure("Unit {} on {} is being reset", id_, line_.route.name));
    // Objects of an earlier run are hushed as they are heard. A RESET during a tone can crash a
    // unit.
    for (const auto& [its_place, set_up] : made_) {
        const uint8_t type = set_up.type();
        if (its_place != Place::of(set_up))
            continue;
        if (type == tone)
            hush({.data = {type, command::stop_tone, its_place.number}});
        else if (is_notification({.data = {type, command::notification}}))
            hush({.data = {type, command::set_notification, its_place.number}});
    }
}

void Unit::hush(const Message& request) {
    const Message message = addressed(request);
    const auto is_same = [&](const Request& queued) { return queued.message == message; };
    if (!backlog_.awaits(message) && std::ranges::none_of(queue_, is_same))
        enqueue({.job = Job::hush, .message = message, .urgency = Urgency::on}, false);
}

Time Unit::reset_due() const {
    return std::min(heard_ + quiet_time, quiet_by_);
}

// The start message is its answer. Frames that follow a RESET closely are lost.
void Unit::send_reset(Time time) {
    line_.transport->send(addressed({.data = {unit_control, command::reset}}));
    ++node_.counters["resets"];
    ++unheard_resets_;
    state_ = State::absent;
    awaiting_start_ = true;
    queue_.clear();
    search_at_ = time + line_.route.timeout;
    booting_until_ = time + line_.route.boot_time;
}

} // namespace vaiod::rioc
