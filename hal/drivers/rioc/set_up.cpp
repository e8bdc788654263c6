#include "hal/drivers/rioc/set_up.h"

#include <algorithm>
#include <cassert>

#include "hal/drivers/rioc/hazards.h"
#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

constexpr Duration refused_pause = 5s;

} // namespace

void SetUp::start_over(Time time) {
    for (const auto& [place, object] : objects_) {
        object->step = Job::set_up;
        object->schedule_set_up(time);
        object->busy = object->suspect = object->has_failed = false;
        object->is_displaced = object->is_borrowed = false;
    }
}

void SetUp::hurry(const ObjectPtr& object, Urgency urgency) {
    if (!object->urgency.is_urgent())
        hurried_.push_back(object);
    object->urgency = std::max(object->urgency, urgency);
    if (object->step == Job::set_up)
        object->due = {};
}

bool SetUp::has_urgent_step() const {
    return std::ranges::any_of(hurried_, [](const ObjectPtr& object) {
        return object->urgency.is_urgent() && !object->is_held_back();
    });
}

ObjectPtr SetUp::next_urgent(Time time, Urgency least) {
    std::erase_if(hurried_, [](const ObjectPtr& object) {
        return !object->urgency.is_urgent() || object->points.empty();
    });
    const auto found = std::ranges::find_if(hurried_, [&](const ObjectPtr& object) {
        return object->urgency >= least && !object->busy && object->due <= time;
    });
    return found == hurried_.end() ? nullptr : *found;
}

// Decides whether the object's SETUP may go out. Returns false if there is nothing to send for now.
bool SetUp::prepare(Object& object, Time time) {
    if (holders_.is_ours(object.recipe)) {
        // After a restart that went unheard, a SETUP would take the pins without their presets.
        if (!std::ranges::all_of(presets_of(object.recipe, object.points),
                                 [](const Preset& preset) { return PinStates().meets(preset); })) {
            object.step = Job::verify;
            object.stage = 0;
            object.was_refused = false;
        }
        return true;
    }
    // A coming RESET would take the object out of service again, so only an urgent one goes on.
    if (!resetter_.awaiting_preset(time) ||
        (object.urgency.is_urgent() && pins_.missing_presets(object).empty()))
        return true;
    resetter_.hold_back(object);
    return false;
}

void SetUp::send_step(const ObjectPtr& object, Time time) {
    if (object->step == Job::set_up && !prepare(*object, time))
        return;
    const Recipe& recipe = object->recipe;
    Message message = recipe.set_up;
    switch (object->step) {
    case Job::set_up:
        // If its pins are free, a SETUP whose reply is lost may take them.
        object->was_free = holders_.has_room_for(recipe);
        if (object->was_free)
            for (const Place& place : recipe.places())
                holders_.take(place, recipe);
        break;
    case Job::verify:
        // Only this command means the same to every class. A free pin does not answer it.
        message.data = {message.type(), command::silence, recipe.places()[object->stage].number};
        break;
    default:
        assert(object->step == Job::tune);
        message = recipe.tuning[object->stage];
    }
    object->busy = true;
    exchange_.send(
        {.job = object->step, .message = message, .object = object, .urgency = object->urgency},
        time);
}

SetUp::Finding SetUp::set_up_answered(const Request& request, bool made, Time time) {
    Object& object = *request.object;
    LeftoverSearch* const leftovers = resetter_.leftovers();
    if (made && !object.was_free && holders_.is_ours(object.recipe) && !resets_.has_unheard())
        pins_ = {}; // The unit has restarted unheard.
    if (made && !object.points.empty())
        warn_of_pins(object);
    for (const Place& place : object.recipe.places()) {
        if (made) {
            holders_.take(place, object.recipe);
            pins_.take(place.number, object.recipe.type->type);
            if (leftovers && place.is_pin())
                leftovers->skip(place.number);
        } else if (object.was_free && request.tries == 0) {
            holders_.release(place); // Only the unit's own sketch can have taken it.
        }
    }
    if (object.points.empty())
        return Finding::nothing;
    // A pin that was ours and is free again betrays a restart. A lost reply may have said so.
    if (std::exchange(object.suspect, false) && (made || request.tries > 0))
        return Finding::unit_restarted;
    if (made) {
        adopt(object, time);
        return Finding::nothing;
    }
    object.step = Job::verify;
    object.stage = 0;
    object.was_refused = true;
    return Finding::nothing;
}

// Warns of what is wrong with the object's pins and could not be cured before its SETUP.
void SetUp::warn_of_pins(const Object& object) const {
    if (const std::vector<Preset> missing = pins_.missing_presets(object); !missing.empty())
        log(Level::warning,
            "{}: Could not preset pin {}: RESET does not work for that here; see PRESETS in "
            "vaiod-rioc(5)",
            node_.name(), missing.back().pin);
    bool may_be_uno = true;
    bool has_servo = false; // A servo in the file got its warning when the file was read.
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

// An answer shows that some object holds the pin. A user channel is usable whoever made it.
void SetUp::verify_answered(Object& object, Time time) {
    object.suspect = false;
    if (object.stage == 0 &&
        (holders_.is_ours(object.recipe) || object.recipe.type->type == user_channel))
        return adopt(object, time);
    if (take_over(object, time)) {
        resetter_.start_clearing();
        return;
    }
    object.is_displaced = true;
    LeftoverSearch* const leftovers = resetter_.leftovers();
    if (resets_.may_reset(time) || !(holders_.is_complete() || (leftovers && leftovers->is_done())))
        return resetter_.hold_back(object);
    if (resets_.is_receiving(time))
        return refuse(object, "the pin is in use, and RESET would hang a unit whose UART receives",
                      "press the unit's reset button, or stop what sends to the UART", time);
    refuse(object, "the pin is in use, and RESET does not free it",
           "press the unit's reset button, or choose a pin that its sketch does not use", time);
}

SetUp::Finding SetUp::verify_unanswered(Object& object, Time time) {
    if (!object.was_refused)
        return found_gone(object);
    verify_next(object, time);
    return Finding::nothing;
}

// The object's pin was ours and is free now, so the unit has restarted.
SetUp::Finding SetUp::found_gone(Object& object) {
    holders_.release(object.recipe);
    if (!resets_.has_unheard() || object.suspect) {
        pins_ = {};
        resets_.object_vanished();
    }
    object.step = Job::set_up;
    return object.suspect ? Finding::unit_restarted : Finding::nothing;
}

// The pin that was asked is free, but an object may hold another pin that this one needs.
void SetUp::verify_next(Object& object, Time time) {
    const std::vector<Place> places = object.recipe.places();
    holders_.release(places[object.stage]);
    holders_.release(object.recipe);
    while (++object.stage < places.size())
        if (!holders_.is_complete() || holders_.is_held(places[object.stage]))
            return;
    refuse(object, "the unit refused it", object.recipe.type->advice, time);
}

bool SetUp::take_over_any(Time time) {
    for (const auto& [place, object] : objects_)
        if (object->is_held_back() && take_over(*object, time))
            return true;
    return false;
}

// Uses an earlier run's object of the same class. If the class has no settings, that object is as
// good as ours. Otherwise it is borrowed, and only to switch it off.
bool SetUp::take_over(Object& object, Time time) {
    const Place place = object.recipe.place();
    LeftoverSearch* const leftovers = resetter_.leftovers();
    if (!leftovers || !place.is_pin() || !leftovers->holders().contains(place.number))
        return false;
    const Message& holder = leftovers->holders().at(place.number);
    const uint8_t type = object.recipe.type->type;
    const bool is_same = type == digital_out || type == analog_out || type == tone;
    object.is_displaced = true;
    if (holder.type() != type || Place::of(holder) != place || !object.is_output() ||
        (!is_same && !object.urgency.is_urgent()))
        return false;
    if (is_same)
        holders_.take(place, object.recipe);
    leftovers->skip(place.number);
    adopt(object, time);
    object.is_displaced = object.is_borrowed = !is_same;
    // A longer row keeps its other levels.
    if (type == multi_out)
        object.other_bits = holder.bits_parameter() & ~uint32_t(object.points.front()->limits.hi);
    return true;
}

void SetUp::adopt(Object& object, Time time) {
    object.goal.reset();
    object.audit = {};
    object.lost_reads = 0;
    object.is_displaced = object.is_borrowed = object.has_angle = false;
    object.other_bits = 0;
    for (const Place& place : object.recipe.places())
        pins_.take(place.number, object.recipe.type->type);
    if (!object.uart)
        for (const auto& point : object.points)
            static_cast<ObjectPoint&>(*point).acknowledged.reset();
    Duration all_loop_times{};
    for (const auto& [place, any] : objects_)
        all_loop_times += any->recipe.loop_time();
    object.due = time + object.recipe.warm_up(all_loop_times);
    object.deferrals = object.recipe.filter();
    tune(object, 0, time);
}

// A blocking command can hold up each of a filter's samples once.
void SetUp::defer_filters(Duration blocked) {
    for (const auto& [place, object] : objects_) {
        if (object->step == Job::tune && object->deferrals > 0) {
            --object->deferrals;
            object->due += blocked;
        }
    }
}

void SetUp::tune(Object& object, size_t stage, Time time) {
    object.step = Job::tune;
    object.stage = stage;
    if (stage == object.recipe.tuning.size())
        enter_service(object, time);
}

// An input becomes ready with its first reading, since switching notifications on sends none.
void SetUp::enter_service(Object& object, Time time) {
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

void SetUp::refuse(Object& object, std::string_view reason, std::string_view advice, Time time) {
    object.step = Job::set_up;
    object.due = time + refused_pause;
    object.urgency = Urgency{};
    for (const auto& point : object.points)
        point->fail(failure("Could not set up {} of unit {} as {}: {}",
                            object.recipe.place().name(), exchange_.unit(),
                            object.recipe.type->name, reason)
                        .advise(advice));
}

} // namespace vaiod::rioc
