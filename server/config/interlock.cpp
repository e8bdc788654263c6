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

} // namespace vaiod
