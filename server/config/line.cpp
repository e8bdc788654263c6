#include "server/config/line.h"

#include <algorithm>
#include <array>
#include <utility>

#include "proto/text.h"

namespace vaiod {
namespace {

std::string name_of(const TrackConfig& track) {
    return lower_case(track.device->node().name());
}

} // namespace

bool has_line_keys(Keys& keys) {
    return std::ranges::count_if(
        std::array{keys["track"], keys["at"], keys["when"], keys["tolerance"], keys["interlock"]},
        [](const Key& key) { return static_cast<bool>(key); });
}

LineReader::LineReader(const std::vector<ChannelConfig>& channels, bool is_whole)
    : is_whole_(is_whole) {
    for (const ChannelConfig& channel : channels) {
        channels_[std::to_string(channel.number)] = &channel;
        if (!channel.name.empty())
            channels_[lower_case(channel.name)] = &channel;
    }
}

const ChannelConfig* LineReader::find(const Key& key, std::string_view name) const {
    if (const auto found = channels_.find(lower_case(name)); found != channels_.end())
        return found->second->is_sound ? found->second : nullptr;
    std::vector<std::string_view> names;
    for (const auto& [known, channel] : channels_)
        if (!channel->name.empty())
            names.push_back(channel->name);
    if (is_whole_)
        key.mistake(fmt::format("there is no channel {}; {}{}", printable(name, 80),
                                names.empty() ? "give one that name" : "the nearest name is ",
                                names.empty() ? "" : nearest(name, names)));
    return nullptr;
}

std::optional<uint32_t> LineReader::read_input(const Key& key, bool is_digital) const {
    std::optional<std::string> name;
    if (key.is_text())
        name = key.text();
    else if (const auto number = key.integer(0, most_channels - 1))
        name = std::to_string(*number);
    const ChannelConfig* channel = name ? find(key, *name) : nullptr;
    if (!channel)
        return std::nullopt;
    if (channel->point->direction != Direction::input || (channel->max() == 1) != is_digital)
        key.must_be(is_digital ? "an input that is 0 or 1" : "an input that counts");
    return channel->number;
}

void LineReader::read_track(TrackDevice& device, Keys& keys) {
    TrackConfig& track = line.tracks.emplace_back(TrackConfig{&device});
    keys.need_one_of({"trigger", "every"});
    track.trigger = read_input(keys["trigger"], true);
    track.encoder = read_input(keys["encoder"], false);
    track.every = keys["every"].integer(1, INT32_MAX).value_or(0);
    track.holdoff = keys["holdoff"].duration(0s).value_or(0s);
    track.verdict_within = keys["verdict_within"].duration().value_or(0s);
    if (keys["every"] && !keys["encoder"])
        keys["every"].mistake(R"(every is a distance; add a line such as encoder = "position")");
    if (keys["every"] && keys["holdoff"])
        keys["holdoff"].mistake("holdoff is for a trigger; remove it");
    has_encoder_[name_of(track)] = static_cast<bool>(keys["encoder"]);
}

void LineReader::read_channel(ChannelConfig& channel, Keys& keys) {
    if (!channel.is_sound)
        return;
    if (channel.point->direction == Direction::output) {
        read_station(channel, keys);
        return read_interlock(channel, keys);
    }
    for (const Key& key :
         {keys["track"], keys["at"], keys["when"], keys["tolerance"], keys["interlock"]})
        if (key)
            key.mistake(
                fmt::format("{} is for outputs, and this is an input; remove it", key.name()));
}

void LineReader::read_station(const ChannelConfig& channel, Keys& keys) {
    const Key key = keys["track"];
    if (!key) {
        for (const Key& stray : {keys["at"], keys["when"], keys["tolerance"]})
            if (stray)
                stray.mistake(fmt::format(R"({} needs a track; add a line such as track = "belt")",
                                          stray.name()));
        return;
    }
    StationConfig station{.channel = channel.number, .pulse = channel.pulse};
    station.when =
        keys["when"]
            .choice<When>(
                {{"rejected", When::rejected}, {"passed", When::passed}, {"always", When::always}})
            .value_or(When::rejected);
    const Key at = keys.need("at", R"("400ms")");
    if (at.is_text())
        station.delay = at.duration(0s).value_or(0s);
    else
        station.distance = at.integer(0, INT32_MAX);
    station.tolerance = keys["tolerance"].duration(1ms).value_or(station.tolerance);
    keys.need("pulse", R"("20ms")");
    if (channel.delay != 0s)
        keys["delay"].mistake("a track's output is timed by at; remove delay");

    const std::optional<std::string> name = key.text();
    const auto track = std::ranges::find(line.tracks, lower_case(name.value_or("")), name_of);
    if (track == line.tracks.end()) {
        if (name && is_whole_)
            key.must_be(R"(the name of a device with driver = "track")");
        return;
    }
    if (station.distance && !has_encoder_[name_of(*track)])
        at.mistake(fmt::format(R"(at is a distance, but [device.{}] has no encoder; add one, or )"
                               R"(give a time such as "400ms")",
                               track->device->node().name()));
    track->stations.push_back(station);
}

// Whether an interlock that is read already keeps `holder` safe while `channel` is.
bool LineReader::forbids_safe(const ChannelConfig& holder, const ChannelConfig& channel) const {
    const auto found = std::ranges::find(line.interlocks, holder.number, &InterlockConfig::channel);
    return found != line.interlocks.end() &&
           std::ranges::any_of(found->conditions, [&](const InterlockConfig::Condition& condition) {
               return condition.channel == channel.number && condition.value != channel.safe;
           });
}

void LineReader::read_interlock(ChannelConfig& channel, Keys& keys) {
    const Key key = keys["interlock"];
    std::optional<Keys> table = key.table("{ door_closed = 1 }");
    if (!table)
        return;
    if (!channel.safe && !channel.point->halt)
        key.mistake(R"(interlock needs a safe value, and this output's is "keep"; add a line such )"
                    "as safe = 0");
    else if (std::exchange(channel.initial, channel.safe) != channel.safe)
        keys["initial"].warn("an output with an interlock starts safe; remove initial");

    InterlockConfig& interlock = line.interlocks.emplace_back(InterlockConfig{channel.number});
    for (const Key& condition : table->all()) {
        const ChannelConfig* other = find(condition, condition.name());
        const std::optional<uint32_t> value = condition.integer(0, 1);
        if (other == &channel)
            condition.mistake("an output cannot be interlocked with itself; name another channel");
        else if (other && other->max() != 1)
            condition.mistake(fmt::format("an interlock takes channels that are 0 or 1, and {} "
                                          "goes up to {}",
                                          condition.name(), other->max()));
        else if (other && value && other->safe != value && forbids_safe(*other, channel))
            condition.mistake(
                fmt::format("{} and this output each forbid the other's safe value, so "
                            "both would hold it; correct safe, or use active_low",
                            condition.name()));
        else if (other && value)
            interlock.conditions.push_back({other->number, *value});
    }
}

} // namespace vaiod
