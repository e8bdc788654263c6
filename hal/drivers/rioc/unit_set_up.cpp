// Bringing a unit's objects into service.
//
// A SETUP that answers 0 may be refused, or the pin may have an object already: ours, or one from
// an earlier run, of any class. An object takes any command for its own, so that reading an input
// can switch an output. A pin is therefore used only once its object is known to be ours, and a
// unit that holds another is reset.

#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/drivers/rioc/hazards.h"
#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

constexpr Duration refused_pause = 5s;

const Recipe& recipe_of(const Point& point) {
    const auto* port = dynamic_cast<const UartPort*>(&point);
    return port ? port->recipe : static_cast<const ObjectPoint&>(point).recipe;
}

} // namespace

bool Object::is_output() const {
    return !uart && std::ranges::any_of(points, [](const auto& point) {
        return point->direction == Direction::output;
    });
}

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
            resets_ = unheard_resets_ = hangs_ = 0;
            cannot_reset_ = has_reopened_ = false;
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
        cannot_reset_ = true;
        search_at_ = time;
        return;
    }
    node_.details["firmware"] = firmware_of(message);
    made_.clear();
    knows_all_made_ = true;
    missed_probes_ = 0;
    unheard_resets_ = 0;
    received_at_.reset();
    if (std::exchange(awaiting_start_, false)) {
        ++resets_;
        can_reset_ = true;
        return set_up_all(time);
    }
    pins_.power_up();
    restarted(time);
}

void Unit::restarted(Time time) {
    resets_ = unheard_resets_ = 0;
    cannot_reset_ = false;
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
            point->fail_quietly(why.text);
    end_requests(why);
}

void Unit::set_up_all(Time time) {
    state_ = State::present;
    check_at_ = time + line_.poll;
    leftovers_.reset();
    is_clearing_ = false;
    suspend(failure("Unit {} on {} is being set up again", id_, line_.route.name));
    // Another program may have told it not to answer writes.
    if (!knows_all_made_)
        hush({.data = {unit_control, command::silence_unit, false}});
    // Outputs go first: until they are written, their pins hold whatever they did before.
    for (const auto& [place, object] : objects_) {
        object->step = Job::set_up;
        object->due = object->is_output() ? Time{} : time;
        object->busy = object->suspect = object->has_failed = false;
        object->is_displaced = object->is_borrowed = false;
    }
}

bool Unit::is_ours(const Object& object) const {
    const auto made = made_.find(object.recipe.place());
    return made != made_.end() && made->second == object.recipe.set_up;
}

// Decides whether its SETUP may go out. False if there is nothing to send for now.
bool Unit::prepare(Object& object, Time time) {
    if (is_ours(object)) {
        // After a restart that went unheard, a SETUP would take the pins without their presets.
        if (!std::ranges::all_of(presets_of(object.recipe, object.points),
                                 [](const Preset& preset) { return Pins().meets(preset); })) {
            object.step = Job::verify;
            object.stage = 0;
            object.was_refused = false;
        }
        return true;
    }
    // The RESET would only take it out of service again, but switching off does not wait.
    if (!awaiting_preset(time) || (object.urgency.is_urgent() && missing_presets(object).empty()))
        return true;
    hold_back(object);
    return false;
}

void Unit::send_step(const ObjectPtr& object, Time time) {
    if (object->step == Job::set_up && !prepare(*object, time))
        return;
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
    if (made && !object.was_free && is_ours(object) && unheard_resets_ == 0)
        pins_ = {}; // it has restarted unheard
    if (made && !object.points.empty())
        warn_of_pins(object);
    for (const Place& place : object.recipe.places()) {
        if (made) {
            made_[place] = object.recipe.set_up;
            pins_.take(place.number, object.recipe.type->type);
            if (leftovers_ && place.is_pin())
                leftovers_->skip(place.number);
        } else if (object.was_free && request.tries == 0) {
            made_.erase(place); // if it is taken, then by the unit's own sketch
        }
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
    object.was_refused = true;
}

// Of what the object's SETUP found on its pins, and nothing could cure.
void Unit::warn_of_pins(const Object& object) const {
    if (const std::vector<Preset> missing = missing_presets(object); !missing.empty())
        log(Level::warning,
            "{}: Could not preset pin {}: RESET does not work for that here; see PRESETS in "
            "vaiod-rioc(5)",
            node_.name(), missing.back().pin);
    bool may_be_uno = true;
    bool has_servo = false; // then the file has been warned of
    for (const auto& [place, other] : objects_) {
        may_be_uno &= fits_uno(other->recipe);
        has_servo |= other->recipe.type->type == servo;
    }
    const auto pin = pin_on_servo_timer(object.recipe, may_be_uno);
    if (pin && pins_.had_servo() && !has_servo)
        log(Level::warning,
            "{}: a servo spoils PWM on pin {} even after it has gone; press the unit's reset "
            "button",
            node_.name(), *pin);
}

// A SETUP may have come just after a restart, heard or not, and so have taken its pins.
void Unit::doubt_holders(const Request& unanswered) {
    if (unanswered.job == Job::preset)
        made_[Place::of(unanswered.message)] = {};
    if (unanswered.job != Job::set_up)
        return;
    const Recipe& recipe = unanswered.object->recipe;
    for (const Place& place : recipe.places()) {
        const auto made = made_.find(place);
        if (made == made_.end() || made->second == recipe.set_up)
            continue;
        // A tone must be stopped before a RESET, and all but a stepper bear that.
        const bool may_stop = made->second.type() == tone && recipe.type->type != stepper;
        made->second =
            may_stop ? Message{.data = {tone, command::stop_tone, place.number}} : Message{};
    }
}

// Its pin was ours and is free, so the unit has restarted.
void Unit::found_gone(Object& object, Time time) {
    std::erase_if(made_, [&](const auto& made) { return made.second == object.recipe.set_up; });
    if (unheard_resets_ == 0 || object.suspect) {
        pins_ = {};
        resets_ = 0;
    }
    object.step = Job::set_up;
    if (object.suspect)
        restarted(time);
}

// Some object holds the pin. A user channel can only be a user channel, whoever made it.
void Unit::finish_verify(Object& object, Time time) {
    object.suspect = false;
    if (object.stage == 0 && (is_ours(object) || object.recipe.type->type == user_channel))
        return adopt(object, time);
    if (take_over(object, time)) {
        is_clearing_ = true;
        return;
    }
    object.is_displaced = true;
    if (may_reset(time) || !(knows_all_made_ || (leftovers_ && leftovers_->is_done())))
        return hold_back(object);
    if (is_receiving(time))
        return refuse(object, "the pin is in use, and RESET would hang a unit whose UART receives",
                      "press the unit's reset button, or stop what sends to the UART", time);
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
    object.is_displaced = object.is_borrowed = object.has_angle = false;
    object.other_bits = 0;
    for (const Place& place : object.recipe.places())
        pins_.take(place.number, object.recipe.type->type);
    if (!object.uart)
        for (const auto& point : object.points)
            static_cast<ObjectPoint&>(*point).acknowledged.reset();
    Duration turns{};
    for (const auto& [place, any] : objects_)
        turns += any->recipe.turn();
    object.due = time + object.recipe.warm_up(turns);
    object.deferrals = object.recipe.filter();
    tune(object, 0, time);
}

// A unit takes no samples while a command blocks it. That can hold up each of them once.
void Unit::defer_filters(Duration blocked) {
    for (const auto& [place, object] : objects_) {
        if (object->step == Job::tune && object->deferrals > 0) {
            --object->deferrals;
            object->due += blocked;
        }
    }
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
    object.urgency = Urgency{};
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
    object.urgency = Urgency{};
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
    pins_ = {};
    set_up_all(time);
}

} // namespace vaiod::rioc
