// Clearing the way for objects that cannot be set up yet, because another holds their pin, or
// because it needs a preset. Either takes a RESET. In order:
//
// 1. A search finds what an earlier run has left, and outputs are switched off through that.
// 2. The unit is made quiet, and reset. While a UART receives, its reset line is used instead.
// 3. Once RESET is known to work, pins are preset, and another RESET frees them again.

#include "hal/drivers/rioc/unit.h"

#include <algorithm>

#include "hal/io/log.h"

namespace vaiod::rioc {
namespace {

constexpr unsigned most_resets = 4;
// A RESET that no start message follows may have been lost, and proves little.
constexpr unsigned most_unheard_resets = 8;
constexpr unsigned most_unheard_presets = 3;
constexpr unsigned most_hangs = 2;
// A RESET can hang a unit that is transmitting, so it waits for this much silence.
constexpr Duration quiet_time = 120ms;
constexpr Duration longest_quieting = 2s;
// A UART cannot be made quiet, and its bytes often come in bursts a second apart.
constexpr Duration uart_quiet_time = 2s;

} // namespace

bool Unit::is_receiving(Time time) const {
    return received_at_ && time < *received_at_ + uart_quiet_time;
}

bool Unit::may_reset(Time time) const {
    return !cannot_reset_ && resets_ < most_resets && unheard_resets_ < most_unheard_resets &&
           !(has_reopened_ && is_receiving(time));
}

std::vector<Preset> Unit::missing_presets(const Object& object) const {
    std::vector<Preset> presets = presets_of(object.recipe, object.points);
    std::erase_if(presets, [this](const Preset& preset) { return pins_.meets(preset); });
    return presets;
}

bool Unit::may_preset(Time time) const {
    return may_reset(time) && !resets_pins_ && hangs_ < most_hangs &&
           unheard_resets_ < most_unheard_presets;
}

const Object* Unit::awaiting_preset(Time time) const {
    if (!may_preset(time))
        return nullptr;
    for (const auto& [place, object] : objects_)
        if (object->step == Job::set_up && !is_ours(*object) && !missing_presets(*object).empty())
            return object.get();
    return nullptr;
}

void Unit::hold_back(Object& object) {
    object.step = Job::set_up;
    object.due = never;
    is_clearing_ = true;
    if (knows_all_made_ || leftovers_)
        return;
    std::vector<Message> outputs;
    for (const auto& [place, any] : objects_)
        if (any->is_output() && any->recipe.type->type != user_channel)
            outputs.push_back(any->recipe.set_up);
    leftovers_.emplace(outputs);
    for (const auto& [place, set_up] : made_)
        if (place.is_pin())
            leftovers_->skip(place.number);
}

// Uses an earlier run's object of the same class. If the class has no settings, that is as good as
// ours. Otherwise it is borrowed, and only to switch it off.
bool Unit::take_over(Object& object, Time time) {
    const Place place = object.recipe.place();
    if (!leftovers_ || !place.is_pin() || !leftovers_->holders().contains(place.number))
        return false;
    const Message& holder = leftovers_->holders().at(place.number);
    const uint8_t type = object.recipe.type->type;
    const bool is_same = type == digital_out || type == analog_out || type == tone;
    object.is_displaced = true;
    if (holder.type() != type || Place::of(holder) != place || !object.is_output() ||
        (!is_same && !object.urgency.is_urgent()))
        return false;
    if (is_same)
        made_[place] = object.recipe.set_up;
    leftovers_->skip(place.number);
    adopt(object, time);
    object.is_displaced = object.is_borrowed = !is_same;
    // A longer row keeps its other levels.
    if (type == multi_out)
        object.other_bits = holder.bits_parameter() & ~uint32_t(object.points.front()->limits.hi);
    return true;
}

// True if it did something.
bool Unit::clear_the_way(Time time, size_t room) {
    if (backlog_.awaits(Job::leftovers))
        return false;
    if (leftovers_)
        for (const auto& [pin, holder] : leftovers_->holders())
            if (!made_.contains(Place::pin(pin)))
                pins_.take(pin, holder.type());
    const Object* displaced = nullptr;
    for (const auto& [place, object] : objects_) {
        if (object->is_held_back() && take_over(*object, time))
            return true;
        if (!displaced && object->is_displaced && (object->is_held_back() || object->is_borrowed))
            displaced = object.get();
    }
    const Object* cause = displaced ? displaced : awaiting_preset(time);
    if (cause && leftovers_ && !leftovers_->is_done()) {
        ask_for_leftovers(time, room);
        return true;
    }
    if (!cause || !may_reset(time)) {
        is_clearing_ = false;
        for (const auto& [place, object] : objects_)
            if (object->is_held_back())
                object->due = object->is_output() ? Time{} : time;
        return true;
    }
    if (is_switching_off())
        return false;

    const std::string why = fmt::format(
        fmt::runtime(displaced ? "{} still has an earlier set-up" : "{} needs a preset"),
        cause->recipe.place().name());
    if (is_receiving(time)) {
        has_reopened_ = true;
        line_.transport->reset_hardware(
            failure("Could not reset unit {}, where {}: its UART is receiving; opening {} again to "
                    "reset it",
                    id_, why, line_.route.name));
    } else {
        log(Level::info, "{}: resetting it, since {}", node_.name(), why);
        start_quieting(time);
    }
    return true;
}

bool Unit::is_switching_off() const {
    return backlog_.awaits_urgent() || (!queue_.empty() && queue_.front().urgency.is_urgent()) ||
           std::ranges::any_of(hurried_, [](const ObjectPtr& object) {
               return object->urgency.is_urgent() && !object->is_held_back();
           });
}

// It leaves room for the probe whose reply shows that the unit has dealt with the questions.
void Unit::ask_for_leftovers(Time time, size_t room) {
    for (const Message& question : leftovers_->ask(std::max<size_t>(room - 1, 1)))
        send({.job = Job::leftovers, .message = question}, time);
    leftover_rounds_ = std::max(leftover_rounds_, leftovers_->rounds());
}

void Unit::start_quieting(Time time) {
    state_ = State::quieting;
    quiet_by_ = time + longest_quieting + static_cast<int>(objects_.size()) * line_.route.pace;
    suspend(failure("Unit {} on {} is being reset", id_, line_.route.name));
    // A RESET during a tone can crash a unit. User channels of an earlier run, which a search does
    // not find, are hushed as they are heard.
    for (const auto& [place, set_up] : made_) {
        const uint8_t type = set_up.type();
        if (place != Place::of(set_up))
            continue;
        if (type == tone)
            hush({.data = {type, command::stop_tone, place.number}});
        else if (is_notification({.data = {type, command::notification}}))
            hush({.data = {type, command::set_notification, place.number}});
    }
    // In a unit that cannot be reset, a preset would take the pin for good.
    if (!knows_all_made_ || !can_reset_ || !may_preset(time))
        return;
    for (const auto& [place, object] : objects_)
        for (const Preset& preset : missing_presets(*object))
            if (made_.try_emplace(Place::pin(preset.pin)).second)
                enqueue({.job = Job::preset, .message = preset.set_up()}, false);
}

void Unit::hush(const Message& request) {
    const Message message = addressed(request);
    const auto is_same = [&](const Request& queued) { return queued.message == message; };
    if (!backlog_.awaits(message) && std::ranges::none_of(queue_, is_same))
        enqueue({.job = Job::hush, .message = message, .urgency = Urgency::switch_off(Danger::on)},
                false);
}

Time Unit::reset_due() const {
    return std::min(heard_ + quiet_time, quiet_by_);
}

// The start message is its answer. Frames that follow a RESET closely are lost.
bool Unit::send_reset(Time time) {
    if (is_receiving(time)) {
        set_up_all(time);
        return true;
    }
    if (time < reset_due() || in_flight() > 0 || (!queue_.empty() && time < quiet_by_))
        return false;
    line_.transport->send(addressed({.data = {unit_control, command::reset}}));
    ++node_.counters["resets"];
    ++unheard_resets_;
    state_ = State::absent;
    awaiting_start_ = true;
    queue_.clear();
    search_at_ = time + line_.route.timeout;
    booting_until_ = time + line_.route.boot_time;
    return true;
}

} // namespace vaiod::rioc
