#include "hal/drivers/rioc/resetter.h"

#include <algorithm>

#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

// A RESET can hang a unit that is transmitting, so it waits for this much silence.
constexpr Duration quiet_time = 120ms;
constexpr Duration longest_quieting = 2s;

} // namespace

const Object* Resetter::awaiting_preset(Time time) const {
    if (!resets_.may_preset(time))
        return nullptr;
    for (const auto& [place, object] : objects_)
        if (object->step == Job::set_up && !holders_.is_ours(object->recipe) &&
            !pins_.missing_presets(*object).empty())
            return object.get();
    return nullptr;
}

void Resetter::hold_back(Object& object) {
    object.step = Job::set_up;
    object.due = never;
    is_clearing_ = true;
    if (holders_.is_complete() || leftovers_)
        return;
    std::vector<Message> outputs;
    for (const auto& [place, any] : objects_)
        if (any->is_output() && any->recipe.type->type != user_channel)
            outputs.push_back(any->recipe.set_up);
    leftovers_.emplace(outputs);
    for (const uint8_t pin : holders_.held_pins())
        leftovers_->skip(pin);
}

void Resetter::cancel() {
    leftovers_.reset();
    is_clearing_ = false;
}

void Resetter::note_leftovers() {
    if (!leftovers_)
        return;
    for (const auto& [pin, holder] : leftovers_->holders())
        if (!holders_.is_held(Place::pin(pin)))
            pins_.take(pin, holder.type());
}

bool Resetter::advance(Time time, size_t room, bool has_urgent_set_up) {
    const Object* displaced = nullptr;
    for (const auto& [place, object] : objects_) {
        if (!displaced && object->is_displaced && (object->is_held_back() || object->is_borrowed))
            displaced = object.get();
    }
    const Object* cause = displaced ? displaced : awaiting_preset(time);
    if (cause && leftovers_ && !leftovers_->is_done()) {
        ask_for_leftovers(time, room);
        return true;
    }
    if (!cause || !resets_.may_reset(time)) {
        is_clearing_ = false;
        for (const auto& [place, object] : objects_)
            if (object->is_held_back())
                object->schedule_set_up(time);
        return true;
    }
    if (exchange_.is_switching_off() || has_urgent_set_up)
        return false;

    const std::string why = fmt::format(
        fmt::runtime(displaced ? "{} still has an earlier set-up" : "{} needs a preset"),
        cause->recipe.place().name());
    if (resets_.is_receiving(time)) {
        resets_.port_reopened();
        line_.transport->reset_hardware(
            failure("Could not reset unit {}, where {}: its UART is receiving; opening {} again to "
                    "reset it",
                    exchange_.unit(), why, line_.route.name));
    } else {
        log(Level::info, "{}: resetting it, since {}", node_.name(), why);
        start_quieting(time);
    }
    return true;
}

// One frame is left for the probe whose reply shows that the unit has dealt with the questions.
void Resetter::ask_for_leftovers(Time time, size_t room) {
    for (const Message& question : leftovers_->ask(std::max<size_t>(room - 1, 1)))
        exchange_.send({.job = Job::leftovers, .message = question}, time);
    search_rounds_ = std::max(search_rounds_, leftovers_->rounds());
}

void Resetter::start_quieting(Time time) {
    liveness_.start_quieting();
    quiet_by_ = time + longest_quieting + static_cast<int>(objects_.size()) * line_.route.pace;
    exchange_.suspend(failure("Unit {} on {} is being reset", exchange_.unit(), line_.route.name));
    // A RESET during a tone can crash a unit. User channels of an earlier run, which a search does
    // not find, are hushed as they are heard.
    for (const Message& request : holders_.quieting_requests())
        exchange_.hush(request);
    // In a unit that cannot be reset, a preset would take the pin for good.
    if (!holders_.is_complete() || !resets_.is_known_to_work() || !resets_.may_preset(time))
        return;
    for (const auto& [place, object] : objects_)
        for (const Preset& preset : pins_.missing_presets(*object))
            if (holders_.take_for_preset(preset.pin))
                exchange_.enqueue({.job = Job::preset, .message = preset.set_up()}, false);
}

Time Resetter::reset_due() const {
    return std::min(heard_ + quiet_time, quiet_by_);
}

bool Resetter::send_reset(Time time) {
    if (time < reset_due() || exchange_.backlog().awaited() > 0 ||
        (exchange_.has_queued() && time < quiet_by_))
        return false;
    exchange_.send_reset();
    ++node_.counters["resets"];
    resets_.reset_sent();
    liveness_.reset_sent(time);
    return true;
}

} // namespace vaiod::rioc
