#include "server/table/interlock.h"

#include <utility>

namespace vaiod {
namespace {

std::string name_of(const Channel& channel) {
    return channel.name().empty() ? channel.label() : std::string(channel.name());
}

} // namespace

Interlock::Interlock(std::span<const Condition> conditions, std::function<void()> changed) {
    for (const Condition& condition : conditions)
        terms_.emplace_back(condition, static_cast<Observer&>(*this));
    changed_ = std::move(changed);
    obstacle_ = obstacle();
    was_tripped_ = is_tripped();
}

const Interlock::Term* Interlock::find_obstacle(bool if_stale) const {
    for (const Term& term : terms_) {
        const Channel* channel = term.subscription.channel();
        const bool is_stale = channel && channel->value() && !channel->is_fresh();
        if (is_stale ? if_stale : !channel || !channel->holds(term.value))
            return &term;
    }
    return nullptr;
}

std::string Interlock::obstacle() const {
    const Term* term = find_obstacle(!is_tripped());
    if (!term)
        return "";
    const Channel* channel = term->subscription.channel();
    if (!channel)
        return "a reload is replacing a channel of its interlock";
    if (!channel->value() || !channel->is_fresh())
        return name_of(*channel) + " cannot be read";
    return fmt::format("{} is {}{}", name_of(*channel),
                       channel->value() == term->value ? "about to be " : "", 1 - term->value);
}

std::string Interlock::text() const {
    std::string text;
    for (const Term& term : terms_)
        if (const Channel* channel = term.subscription.channel())
            text +=
                fmt::format("{}{} = {}", text.empty() ? "" : ", ", name_of(*channel), term.value);
    return text;
}

void Interlock::observed(const Channel& /*channel*/, Time /*when*/) {
    std::string current = obstacle();
    const bool tripped = is_tripped();
    if (!changed_ || (current == obstacle_ && tripped == was_tripped_))
        return;
    obstacle_ = std::move(current);
    was_tripped_ = tripped;
    changed_();
}

} // namespace vaiod
