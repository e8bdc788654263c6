#include "server/table/input.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void Input::monitor(User& user) {
    if (std::find(monitors_.begin(), monitors_.end(), &user) != monitors_.end())
        return;
    monitors_.push_back(&user);
    if (monitors_.size() > 1)
        return;
    baseline_ = value();
    set_watched(true);
}

void Input::ignore(User& user) {
    if (std::erase(monitors_, &user) && monitors_.empty())
        set_watched(false);
}

void Input::forget(User& user) {
    Channel::forget(user);
    ignore(user);
}

bool Input::inherit(Input& old) {
    monitors_ = std::move(old.monitors_);
    baseline_ = old.baseline_;
    return !monitors_.empty();
}

void Input::set_watched(bool watched) {
    point_.watched = watched;
    if (!config_.online)
        config_.device->watch(point_);
}

void Input::became_ready() {
    if (has_readers() && (value_ || !fetch()))
        wake_readers();
}

void Input::became_faulty() {
    value_.reset();
    wake_readers();
}

void Input::sampled(Raw raw, Time when) {
    const Event event{config_.number, to_value(raw), when};
    value_ = event.value;
    if (is_event(event.value))
        for (User* user : monitors_)
            user->changed(event);
    wake_readers();
}

bool Input::is_event(uint32_t value) {
    if (point_.kind == Kind::message)
        return true;
    if (baseline_) {
        uint32_t distance = std::max(value, *baseline_) - std::min(value, *baseline_);
        if (point_.kind == Kind::counter && distance > 0)
            distance = std::min(distance, max_ - distance + 1);
        if (distance <= config_.deadband)
            return false;
    }
    // A first value is news, but it is no edge.
    const bool is_change = std::exchange(baseline_, value).has_value();
    return config_.edge == Edge::both ||
           (is_change && (value == 1) == (config_.edge == Edge::rising));
}

} // namespace vaiod
