#include "server/table/input.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void Input::monitor() {
    if (monitors_++ > 0)
        return;
    baseline_ = value();
    is_baseline_foreign_ = false;
    update_watch();
}

void Input::ignore() {
    if (--monitors_ == 0)
        update_watch();
}

void Input::set_needed(bool is_needed) {
    is_needed_ = is_needed;
    update_watch();
}

bool Input::inherit(Input& old) {
    monitors_ = std::exchange(old.monitors_, 0);
    baseline_ = old.baseline_;
    is_baseline_foreign_ =
        old.is_baseline_foreign_ || old.config_.hardware_hash != config_.hardware_hash;
    return monitors_ > 0;
}

void Input::update_watch() {
    const bool watched = monitors_ > 0 || is_needed_;
    const bool was_watched = std::exchange(point_.watched, watched);
    if (std::exchange(point_.guards, is_needed_) == is_needed_ && was_watched == watched)
        return;
    if (was_watched != watched)
        is_fresh_ = point_.poll == 0s || now() - point_.sampled < point_.poll;
    if (!point_.tells_online && point_.node)
        config_.device->watch(point_);
    if (point_.poll != 0s)
        plan_expiry(now());
}

void Input::reconfigure(ChannelConfig config) {
    const bool is_bound_new = config.max_age != config_.max_age;
    Channel::reconfigure(std::move(config));
    if (is_bound_new && point_.poll != 0s)
        plan_expiry(now());
}

void Input::abandon() {
    expiry_.reset();
    Channel::abandon();
}

// An input that nobody watches is read anew for each reader, so it needs no bound.
void Input::plan_expiry(Time since) {
    aged_since_ = since;
    Duration bound = point_.watched && value_ ? config_.max_age : 0s;
    if (bound == 0s && point_.guards && value_ && point_.node)
        bound = config_.device->age_bound(point_);
    if (bound != 0s && !expiry_)
        expiry_ = std::make_unique<Timer>([this] { expire(); });
    if (expiry_)
        expiry_->start_at(bound == 0s ? never : since + bound);
}

void Input::expire() {
    if (!value())
        return;
    const Time time = now();
    plan_expiry(aged_since_); // The device's bound may have grown meanwhile.
    if (expiry_->deadline() > time)
        return;
    expiry_->stop();
    note_age(time);
    point_.fail(failure("The last reading is {} ms old, which is too old; the bus is too busy, or "
                        "the device has not answered",
                        (time - aged_since_) / 1ms));
}

void Input::note_age(Time time) {
    if (!point_.guards || !value_ || !point_.node)
        return;
    uint64_t& oldest = config_.device->node().counters["oldest_guard_ms"];
    oldest = std::max<uint64_t>(oldest, std::max(time - aged_since_, Duration()) / 1ms);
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
    if (take_change())
        publish(Event::Kind::fault); // It has no value yet, or that would be published already.
    answer_readers();
}

void Input::became_faulty() {
    value_.reset();
    if (take_change())
        publish(Event::Kind::fault);
    wake_readers();
}

void Input::sampled(const Sample& sample) {
    const bool ages = point_.poll != 0s && point_.watched;
    if (ages)
        note_age(sample.changed.latest);
    value_ = to_value(sample.value);
    is_fresh_ = true;
    if (ages)
        plan_expiry(std::max(aged_since_, point_.asked));
    const bool passes = passes_filter(*value_);
    const std::optional<Event::Kind> change = take_change();
    if (is_read()) {
        Event event = make_event(change.value_or(Event::Kind::value), sample.changed);
        if (sample.asked != asked_) // Otherwise it is a notification since the same request.
            event.asked = point_.asked;
        event.is_new = change.has_value();
        // What a message holds from before it was watched is no news.
        event.is_for_monitors = passes && (point_.watched || point_.kind != Kind::message);
        stream_.publish(event);
    }
    asked_ = sample.asked;
    if (has_readers())
        answer_readers();
}

void Input::overlooked(Interval gap) {
    if (is_read())
        stream_.publish(make_event(Event::Kind::gap, gap));
}

bool Input::passes_filter(uint32_t value) {
    if (point_.kind == Kind::message)
        return true;
    const bool is_foreign = std::exchange(is_baseline_foreign_, false);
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
