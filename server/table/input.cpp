#include "server/table/input.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void Input::monitor() {
    if (monitors_++ > 0)
        return;
    baseline_ = value();
    baseline_is_foreign_ = false;
    update_watch();
}

void Input::ignore() {
    if (--monitors_ == 0)
        update_watch();
}

void Input::abandon() {
    Channel::abandon();
    if (monitors_ > 0)
        audience_.tell({static_cast<uint16_t>(config_.number), Event::removal});
}

bool Input::inherit(Input& old) {
    monitors_ = std::exchange(old.monitors_, 0);
    baseline_ = old.baseline_;
    baseline_is_foreign_ =
        old.baseline_is_foreign_ || old.config_.fingerprint != config_.fingerprint;
    return monitors_ > 0;
}

void Input::update_watch() {
    const bool watched = monitors_ > 0 || has_subscribers();
    if (std::exchange(point_.watched, watched) == watched)
        return;
    is_fresh_ = point_.poll == 0s || now() - point_.sampled < point_.poll;
    if (!point_.tells_online && point_.node)
        config_.device->watch(point_);
}

// Nobody waits for a device that is away, whatever its driver does to find it.
bool Input::fetch() {
    return !point_.tells_online && point_.node->state() != Node::State::down &&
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
    announce(value_ ? point_.sampled : never);
    answer_readers();
}

void Input::became_faulty() {
    value_.reset();
    announce();
    wake_readers();
}

void Input::sampled(const Sample& sample) {
    const auto [raw, changed, asked] = sample;
    const Time when = changed.latest;
    const Event event{static_cast<uint16_t>(config_.number), Event::plain, false, to_value(raw),
                      when};
    value_ = event.value;
    is_fresh_ = true;
    const bool counts = is_event(event.value);
    if (counts && monitors_ > 0 && (point_.watched || point_.kind != Kind::message))
        audience_.tell(event);
    if (point_.is_ready())
        announce(when, !counts && max_ == 1);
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
