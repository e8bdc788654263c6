#include "server/config/interlock.h"

#include <algorithm>
#include <utility>

#include <fmt/core.h>

namespace vaiod {
namespace {

// True if an interlock that is read already keeps `holder` safe while `channel` is.
bool forbids_safe(const std::vector<InterlockConfig>& interlocks, const ChannelConfig& holder,
                  const ChannelConfig& channel) {
    const auto found = std::ranges::find(interlocks, holder.number, &InterlockConfig::channel);
    return found != interlocks.end() &&
           std::ranges::any_of(found->conditions, [&](const InterlockConfig::Condition& condition) {
               return condition.channel == channel.number && condition.value != channel.safe;
           });
}

} // namespace

void read_interlock(ChannelConfig& channel, Keys& keys, ChannelIndex& index,
                    std::vector<InterlockConfig>& interlocks) {
    const Key key = keys["interlock"];
    if (key && channel.point->direction == Direction::input)
        return key.mistake("interlock is for outputs, and this is an input; remove it");
    std::optional<Keys> table = key.table("{ door_closed = 1 }");
    if (!table)
        return;
    if (!channel.safe && !channel.point->halt)
        key.mistake(R"(interlock needs a safe value, and this output's is "keep"; add a line such )"
                    "as safe = 0");
    else if (std::exchange(channel.initial, channel.safe) != channel.safe)
        keys["initial"].warn("an output with an interlock starts safe; remove initial");

    InterlockConfig& interlock = interlocks.emplace_back(InterlockConfig{channel.number});
    for (const Key& condition : table->all()) {
        const ChannelConfig* other = index.find(condition, condition.name());
        const std::optional<uint32_t> value = condition.integer(0, 1);
        if (other == &channel)
            condition.mistake("an output cannot be interlocked with itself; name another channel");
        else if (other && other->max() != 1)
            condition.mistake(fmt::format("an interlock takes channels that are 0 or 1, and {} "
                                          "goes up to {}",
                                          condition.name(), other->max()));
        else if (other && value && other->safe != value &&
                 forbids_safe(interlocks, *other, channel))
            condition.mistake(
                fmt::format("{} and this output each forbid the other's safe value, so "
                            "both would hold it; correct safe, or use active_low",
                            condition.name()));
        else if (other && value)
            interlock.conditions.push_back({other->number, *value});
    }
}

// An output that the channel needs away from its safe value goes safe when its own interlock trips.
// This follows such needs until one of those interlocks needs the channel itself at its safe value.
void check_interlock(const ChannelConfig& channel, const Key& key, ChannelIndex& index,
                     const std::vector<InterlockConfig>& interlocks) {
    if (!key)
        return;
    std::vector<uint32_t> needed{channel.number};
    for (size_t next = 0; next < needed.size() && next < 64; ++next) {
        const auto interlock =
            std::ranges::find(interlocks, needed[next], &InterlockConfig::channel);
        if (interlock == interlocks.end())
            continue;
        for (const auto& [number, value] : interlock->conditions) {
            const ChannelConfig* other = index.find(key, std::to_string(number));
            if (other == &channel && channel.safe == value)
                return key.warn(fmt::format("switching this output on makes channel {} go safe, "
                                            "which switches this one off "
                                            "again; correct safe, or remove one of the interlocks",
                                            needed[next]));
            if (other->safe && other->safe != value && std::ranges::count(needed, number) == 0)
                needed.push_back(number);
        }
    }
}

} // namespace vaiod
