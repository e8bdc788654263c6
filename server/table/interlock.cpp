#include "server/table/interlock.h"

#include <utility>

namespace vaiod {
namespace {

std::string name_of(const Channel& channel) {
    return channel.name().empty() ? channel.label() : std::string(channel.name());
}

} // namespace

Interlock::Interlock(Output& output, std::vector<Condition> conditions)
    : output_(output), conditions_(std::move(conditions)), obstacle_(obstacle()),
      was_tripped_(is_tripped()) {
    output_.interlock = this;
}

void Interlock::start() {
    if (is_tripped())
        act();
}

const Interlock::Condition* Interlock::find_obstacle(bool counts_stale) const {
    for (const Condition& condition : conditions_) {
        const Channel& channel = *condition.channel;
        const bool is_stale = channel.value() && !channel.is_fresh();
        if (is_stale ? counts_stale : !channel.holds(condition.value))
            return &condition;
    }
    return nullptr;
}

// A pulse to the safe value is forbidden too, since it would end at the rest value.
bool Interlock::forbids(uint32_t value) const {
    const ChannelConfig& config = output_.config();
    return !is_open() && (value != config.safe || (config.pulse != 0s && value != config.rest()));
}

std::string Interlock::obstacle() const {
    const Condition* condition = find_obstacle(!is_tripped());
    if (!condition)
        return "";
    const Channel& channel = *condition->channel;
    if (!channel.value() || !channel.is_fresh())
        return name_of(channel) + " cannot be read";
    return fmt::format("{} is {}{}", name_of(channel),
                       channel.value() == condition->value ? "about to be " : "",
                       1 - condition->value);
}

std::string Interlock::text() const {
    std::string text;
    for (const auto& [channel, value] : conditions_)
        text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", name_of(*channel), value);
    return text;
}

void Interlock::take(const Event& event) {
    // After a removal, the reload makes the interlock anew.
    if (event.kind == Event::Kind::removal || event.kind == Event::Kind::note)
        return;
    std::string current = obstacle();
    const bool tripped = is_tripped();
    if (current == obstacle_ && tripped == was_tripped_)
        return;
    obstacle_ = std::move(current);
    was_tripped_ = tripped;
    act();
}

void Interlock::act() {
    if (is_tripped())
        output_.make_safe(Cause::interlock, obstacle());
    output_.publish_note();
}

} // namespace vaiod
