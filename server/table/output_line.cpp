// What tracks and interlocks do to an Output.

#include "server/table/output.h"

#include <algorithm>

namespace vaiod {

using vaio::Code;

void Output::fire(Requester& track) {
    track.used.insert(config_.number);
    if (is_shut_off_ || is_held(max_) || !point_.is_ready())
        return track.refused(Code::device_error, "");
    if (config_.safe_after != 0s)
        unattended_.start(config_.safe_after);
    const Request request{max_, &track, true, Origin::track};
    if (is_idle())
        return take(request);
    requests_.insert(requests_.begin(), request);
    announce();
    advance();
}

void Output::withdraw_shot() {
    const auto queued = std::ranges::find(requests_, Origin::track, &Request::origin);
    if (queued != requests_.end()) {
        const Request request = *queued;
        requests_.erase(queued);
        refuse(request, "");
    } else if (state_.writing() && state_.writing()->origin == Origin::track) {
        config_.device->hurry(point_, Urgency{Purpose::pulse_start});
    }
}

void Output::set_interlock(std::span<const Interlock::Condition> conditions) {
    // The new one comes first, so that inputs that both need stay watched.
    interlock_ = conditions.empty()
                     ? nullptr
                     : std::make_unique<Interlock>(conditions, [this] { notice_interlock(); });
    if (interlock_ && interlock_->is_tripped())
        notice_interlock();
}

void Output::notice_interlock() {
    const std::optional<uint32_t> safe = config_.safe;
    const bool is_going_safe = safe && state_.target() == safe && value_.value_or(*safe) == safe &&
                               !expects_other_than(*safe);
    if (interlock_->is_tripped() && !is_going_safe)
        go_safe_because(interlock_->obstacle());
    send_notice(now());
}

// A pulse from the safe value would end at the rest value.
bool Output::is_held(uint32_t value) const {
    return interlock_ && !interlock_->is_open() &&
           (value != config_.safe || (config_.pulse != 0s && value != config_.rest()));
}

bool Output::expects_other_than(uint32_t value) const {
    return (state_.writing() && state_.writing()->value != value) ||
           (state_.owes() && state_.target() != value) || !schedule_.empty() ||
           std::ranges::any_of(requests_, [&](const Request& next) { return next.value != value; });
}

bool Output::holds(uint32_t value) const {
    return Channel::holds(value) && !expects_other_than(value);
}

std::string Output::note() const {
    if (interlock_ && !interlock_->is_open())
        return "held: " + interlock_->obstacle();
    return point_.is_ready() && !value_ && !state_.target() ? "writable" : Channel::note();
}

} // namespace vaiod
