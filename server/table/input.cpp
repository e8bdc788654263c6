#include "server/table/input.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void Input::monitor(Requester& user) {
    if (std::find(monitors_.begin(), monitors_.end(), &user) != monitors_.end())
        return;
    monitors_.push_back(&user);
    if (monitors_.size() > 1)
        return;
    baseline_ = value();
    baseline_is_foreign_ = false;
    set_watched(true);
}

void Input::ignore(Requester& user) {
    if (std::erase(monitors_, &user) && monitors_.empty())
        set_watched(false);
}

void Input::forget(Requester& user) {
    Channel::forget(user);
    ignore(user);
}

bool Input::inherit(Input& old) {
    monitors_ = std::move(old.monitors_);
    baseline_ = old.baseline_;
    baseline_is_foreign_ =
        old.baseline_is_foreign_ || old.config_.fingerprint != config_.fingerprint;
    return !monitors_.empty();
}

void Input::set_watched(bool watched) {
    point_.watched = watched;
    if (!config_.online)
        config_.device->watch(point_);
}

// Nobody waits for a device that is away, whatever its driver does to find it.
bool Input::fetch() {
    return !config_.online && point_.node->state() != Node::State::down &&
           config_.device->refresh(point_);
}

// An answer to a request that left before a reader came may be stale for that reader.
void Input::answer_readers() {
    if (value_)
        wake_readers(asked_);
    if (has_readers() && !fetch())
        wake_readers();
}

void Input::became_ready() {
    answer_readers();
}

void Input::became_faulty() {
    value_.reset();
    wake_readers();
}

void Input::sampled(Raw raw, Time when, Time asked) {
    const Event event{config_.number, to_value(raw), when};
    value_ = event.value;
    if (is_event(event.value))
        for (Requester* user : monitors_)
            user->changed(event);
    asked_ = asked;
    if (has_readers() && point_.is_ready())
        answer_readers();
}

bool Input::is_event(uint32_t value) {
    if (point_.kind == Kind::message)
        return true;
    const bool is_foreign = std::exchange(baseline_is_foreign_, false);
    if (baseline_) {
        uint32_t distance = std::max(value, *baseline_) - std::min(value, *baseline_);
        if (point_.kind == Kind::counter && distance > 0)
            distance = std::min(distance, max_ - distance + 1);
        if (distance <= config_.deadband)
            return false;
    }
    // A first value is news, but it is no edge.
    const bool is_change = std::exchange(baseline_, value).has_value() && !is_foreign;
    return config_.edge == Edge::both ||
           (is_change && (value == 1) == (config_.edge == Edge::rising));
}

} // namespace vaiod
