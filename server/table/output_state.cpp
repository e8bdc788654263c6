#include "server/table/output_state.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace vaiod {
namespace {

// After this many refusals, a value is retried in its turn, or it would keep its bus from all other
// work.
constexpr uint8_t most_urgent_refusals = 3;

} // namespace

OutputState::OutputState(const Rules& rules) : rules_(rules), target_(rules.initial) {}

void OutputState::reconfigure(const Rules& rules) {
    const Rules old = std::exchange(rules_, rules);
    if (old.rest.has_value() != rules.rest.has_value()) {
        // What was written as a level must not become a pulse, nor the reverse.
        if (rules.rest || target_ || writing_)
            aim(rules.rest ? rules.rest : old.rest, Cause::pulse_end);
        go_safe(Cause::reload);
    } else if (target_ && is_reason_to_be_safe(cause_) && rules.safe && rules.safe != target_) {
        // A client's write that came after going safe still has the last word.
        const bool yields = writing_ && !writing_->is_own() && !writing_->overtaken;
        aim(rules.safe, Cause::reload);
        if (yields)
            writing_->overtaken = false;
    } else if (cause_ == Cause::initial && !was_written_ && rules.initial != old.initial &&
               !last_) {
        aim(rules.initial, Cause::initial);
    }
}

bool OutputState::disconnect() {
    is_known_ = false;
    is_pulsing_ = false; // A pulse is never restored.
    if (!std::exchange(is_ready_, false))
        return false;
    was_hurried_ = false;
    if (!rules_.safe_on_return || !was_written_)
        return false;
    if (!is_switching_off())
        aim(std::nullopt, Cause::on_return);
    go_safe(Cause::on_return);
    return true;
}

void OutputState::find(uint32_t value) {
    if (target_ || writing_)
        return;
    last_ = value;
    last_cause_ = Cause::none;
    is_known_ = true;
    is_in_doubt_ = false;
}

void OutputState::go_safe(Cause cause) {
    owes_halt_ = rules_.halts;
    was_hurried_ = false;
    if (rules_.safe)
        aim(rules_.safe, cause);
    else if (rules_.rest && (target_ || writing_))
        aim(rules_.rest, Cause::pulse_end);
    else if (rules_.is_action)
        aim(std::nullopt, cause);
    if (writing_ && writing_->origin == Origin::schedule)
        writing_->origin = Origin::client; // If it fails now, it is not owed.
}

void OutputState::end_pulse() {
    has_pulse_ended_ = std::exchange(is_pulsing_, false);
}

bool OutputState::miss(uint32_t value) {
    if (insist(value))
        return true;
    if (rules_.rest || rules_.is_action)
        return false;
    aim(value, Cause::client);
    return true;
}

bool OutputState::insist(uint32_t value) {
    if (value != rules_.safe || rules_.rest)
        return false;
    aim(value, Cause::insistence);
    return true;
}

void OutputState::aim(std::optional<uint32_t> value, Cause cause) {
    target_ = value;
    cause_ = cause;
    is_insisting_ = value && is_reason_to_be_safe(cause);
    is_pulsing_ = was_hurried_ = false;
    refusals_ = 0;
    if (writing_)
        writing_->overtaken = true;
}

const OutputState::Write& OutputState::start(uint32_t value, Origin origin) {
    assert(!writing_);
    was_written_ = true;
    has_pulse_ended_ = false;
    if (origin == Origin::block)
        return writing_.emplace(Write{value, origin, {Purpose::pulse_start}, Cause::block});
    const bool switches_off = !rules_.rest && value == rules_.safe && held() != value;
    return writing_.emplace(
        Write{value, origin,
              switches_off ? Urgency::switch_off(std::max(Danger::unknown, distance_from(value)))
                           : Urgency{},
              Cause::client});
}

const OutputState::Write& OutputState::start_owed() {
    assert(!writing_ && owes());
    return writing_.emplace(Write{target_.value_or(0), owes_halt_ ? Origin::halt : Origin::target,
                                  owed_urgency(), cause_});
}

bool OutputState::finish(Outcome outcome) {
    const Write write = *std::exchange(writing_, std::nullopt);
    const bool goes_home = write.origin == Origin::target && write.value == rules_.safe;
    if (rules_.halts && write.origin != Origin::halt && outcome != Outcome::refused && !goes_home)
        motion_ = Danger::on;
    if (outcome == Outcome::taken)
        return take(write);
    fail(write, outcome);
    return false;
}

bool OutputState::take(const Write& write) {
    refusals_ = 0;
    if (write.origin == Origin::halt) {
        owes_halt_ = false;
        motion_ = Danger::safe;
        return false;
    }
    last_ = write.value;
    last_cause_ = write.cause;
    is_known_ = is_ready_;
    is_in_doubt_ = false;
    was_written_ = true;
    // After a halt, the safe value is needed again.
    if (write.overtaken && (write.value != target_ || owes_halt_))
        return false;
    is_insisting_ = false;
    if (rules_.is_action) {
        target_.reset();
    } else if (!write.overtaken && is_pulse(write)) {
        target_ = rules_.rest;
        cause_ = Cause::pulse_end;
        is_pulsing_ = is_ready_;
        return is_pulsing_;
    } else if (!write.overtaken && !write.is_own()) {
        target_ = write.value;
        cause_ = write.cause;
    }
    return false;
}

void OutputState::fail(const Write& write, Outcome outcome) {
    if (outcome == Outcome::refused && write.is_own() && !write.recalled)
        refusals_ = std::min<uint8_t>(refusals_ + 1, most_urgent_refusals);
    if (write.origin == Origin::halt)
        return;
    if (outcome == Outcome::unknown) {
        is_known_ = false;
        is_in_doubt_ = is_in_doubt_ || write.value != last_;
        if (is_pulse(write) && !target_)
            aim(rules_.rest, Cause::pulse_end);
    }
    if (write.origin != Origin::target || write.overtaken)
        return;
    if (held() == target_)
        is_insisting_ = false;
    // Of an action, only the safe value is tried twice.
    if (rules_.is_action && !is_switching_off())
        target_.reset();
}

Urgency OutputState::take_hurry() {
    if (!owes() || (is_ready_ && !writing_))
        return Urgency{};
    const Urgency urgency = owed_urgency();
    if (!urgency.is_urgent())
        return urgency;
    if (writing_) {
        const bool serves = writing_->value == target_ && !owes_halt_ &&
                            (writing_->urgency.is_urgent() || !writing_->is_own());
        // A pulse does not wait for the write that came too late to prolong it.
        const bool is_in_the_way = writing_->overtaken || (is_pulse(*writing_) && has_pulse_ended_);
        if (!is_in_the_way || writing_->origin == Origin::halt || serves ||
            std::exchange(writing_->recalled, true))
            return Urgency{};
        return urgency;
    }
    return std::exchange(was_hurried_, true) ? Urgency{} : urgency;
}

bool OutputState::is_switching_off() const {
    return target_ && (is_reason_to_be_safe(cause_) || cause_ == Cause::pulse_end ||
                       target_ == rules_.safe || target_ == rules_.rest);
}

Danger OutputState::distance_from(uint32_t value) const {
    const bool is_leaving =
        writing_ && writing_->origin != Origin::halt && writing_->value != value;
    if (is_in_doubt_ || is_leaving || last_.value_or(value) != value)
        return Danger::on;
    return last_ ? Danger::safe : Danger::unknown;
}

Urgency OutputState::owed_urgency() const {
    if (refusals_ == most_urgent_refusals)
        return Urgency{};
    if (owes_halt_)
        return Urgency::switch_off(danger());
    if (!is_switching_off())
        return Urgency{};
    // To restore a safe value that nothing is known to have changed can wait its turn.
    const Danger distance = target_ == rules_.safe ? danger() : distance_from(*target_);
    if (cause_ == Cause::pulse_end && distance == Danger::on)
        return Urgency{Purpose::pulse_end};
    return is_insisting_ || distance == Danger::on ? Urgency::switch_off(distance) : Urgency{};
}

Danger OutputState::danger() const {
    Danger danger = Danger::safe;
    if (const auto safe = rules_.safe ? rules_.safe : is_switching_off() ? target_ : std::nullopt)
        danger = distance_from(*safe);
    if (rules_.halts)
        danger = std::max(danger, writing_ && !writing_->is_own() ? Danger::on : motion_);
    return danger;
}

bool OutputState::is_safe() const {
    return danger() == Danger::safe && (is_known_ || !(rules_.safe || is_switching_off()));
}

std::optional<uint32_t> OutputState::value() const {
    // An action holds nothing that a fault could change.
    return rules_.is_action && !is_in_doubt_ ? last_ : held();
}

} // namespace vaiod
