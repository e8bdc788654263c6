// This file reads the keys of tracks, of their own channels, and of the outputs that they pulse.

#include <algorithm>

#include "proto/text.h"
#include "server/blocks/track/track.h"

namespace vaiod::track {
namespace {

bool read_point(Keys& keys, BlockPoint& point) {
    const std::optional<size_t> index = keys.need("field", R"("part")").choice(field_names);
    if (!index)
        return false;
    point.field = field_names[*index];
    const auto field = static_cast<Field>(*index);
    const bool is_count = field >= Field::parts;
    const bool is_input = is_count || field == Field::part;
    point.direction = is_input ? Direction::input : Direction::output;
    point.kind = is_count ? Kind::counter : is_input ? Kind::message : Kind::action;
    point.limits = {0, is_count ? UINT32_MAX : field == Field::verdict ? 1 : last_part_number};
    keys["direction"].choice<bool>({{is_input ? "input" : "output", true}});
    if (!is_count)
        for (const Key& key : {keys["range"], keys["active_low"]})
            if (key)
                key.mistake(fmt::format("{} would change a part's number or verdict; remove it",
                                        key.name()));
    return true;
}

Settings read_track(BlockFile::Device& entry, ChannelIndex& index) {
    Keys& keys = entry.keys;
    Settings track{entry.device.node().name()};
    keys.need_one_of({"trigger", "every"});
    if (const ChannelConfig* trigger = index.find_digital_input(keys["trigger"]))
        track.trigger = trigger->number;
    if (const ChannelConfig* encoder = index.find_counting_input(keys["encoder"])) {
        track.encoder = encoder->number;
        track.encoder_max = encoder->max();
    }
    track.every = keys["every"].integer(1, INT32_MAX).value_or(0);
    track.holdoff = keys["holdoff"].duration(0s).value_or(0s);
    track.verdict_within = keys["verdict_within"].duration().value_or(0s);
    if (keys["every"] && !keys["encoder"])
        keys["every"].mistake(R"(every is a distance; add a line such as encoder = "position")");
    if (keys["every"] && keys["holdoff"])
        keys["holdoff"].mistake("holdoff is for a trigger; remove it");
    for (const BlockFile::Channel& channel : entry.channels) {
        const std::string_view field = static_cast<BlockPoint&>(*channel.config.point).field;
        for (const Key& key : {channel.keys["safe"], channel.keys["initial"]})
            if (key && !key.is_text() && channel.config.point->direction == Direction::output)
                key.warn(fmt::format(
                    "only a client gives verdicts, so {} judges no part; remove it", key.name()));
        track.fields.emplace_back(
            channel.config.number,
            static_cast<Field>(std::ranges::find(field_names, field) - field_names));
    }
    return track;
}

// Returns true if the channel is an output with the key `track`. Any other must have no such keys.
bool is_on_a_track(const ChannelConfig& channel, Keys& keys) {
    const bool is_output = channel.point->direction == Direction::output;
    const bool has_track = is_output && keys["track"];
    for (const Key& key : {keys["track"], keys["at"], keys["when"], keys["tolerance"]}) {
        if (!key || has_track || !channel.is_sound)
            continue;
        key.mistake(fmt::format("{} {}", key.name(),
                                is_output ? R"(needs a track; add a line such as track = "belt")"
                                          : "is for outputs, and this is an input; remove it"));
    }
    return has_track && channel.is_sound;
}

Actuator read_actuator(const ChannelConfig& channel, Keys& keys) {
    Actuator actuator{.channel = channel.number,
                      .pulse = channel.pulse,
                      .max = channel.max(),
                      .name = channel.name,
                      .hardware_hash = channel.hardware_hash};
    actuator.when =
        keys["when"]
            .choice<When>(
                {{"rejected", When::rejected}, {"passed", When::passed}, {"always", When::always}})
            .value_or(When::rejected);
    const Key at = keys.need("at", R"("400ms")");
    if (at.is_text())
        actuator.delay = at.duration(0s).value_or(0s);
    else
        actuator.distance = at.integer(0, INT32_MAX);
    if (const Key tolerance = keys["tolerance"];
        !tolerance || tolerance.is_text() || at.is_text()) {
        actuator.tolerance = tolerance.duration(1ms).value_or(actuator.tolerance);
    } else {
        actuator.tolerance = 24h;
        actuator.tolerance_counts = tolerance.integer(0, INT32_MAX);
    }
    keys.need("pulse", R"("20ms")");
    if (channel.delay != 0s)
        keys["delay"].mistake("a track's output is timed by at; remove delay");
    return actuator;
}

// True if the track's encoder counts parts that the track itself starts, directly or through
// others.
bool moves_itself(const std::vector<Settings>& tracks, const Settings& track) {
    const Settings* reader = &track;
    for (size_t steps = 0; steps < tracks.size() && reader->every != 0; ++steps) {
        const auto owner = std::ranges::find_if(tracks, [&](const Settings& other) {
            return std::ranges::count(other.fields, reader->encoder,
                                      &std::pair<uint32_t, Field>::first) > 0;
        });
        if (owner == tracks.end())
            return false;
        if ((reader = &*owner) == &track)
            return true;
    }
    return false;
}

void check_encoder(const std::vector<Settings>& tracks, Settings& track, Keys& keys) {
    if (moves_itself(tracks, track)) {
        keys["encoder"].warn(
            "the track would move its own encoder for ever, so it starts no parts; "
            "name an input that counts the belt's way");
        track.every = 0;
    } else if (std::ranges::count(track.fields, track.encoder,
                                  &std::pair<uint32_t, Field>::first)) {
        keys["encoder"].warn("the encoder is one of the track's own channels, so distances count "
                             "parts; name an input that counts the belt's way");
    }
}

void read_blocks(BlockFile& file) {
    std::vector<Settings> tracks;
    for (BlockFile::Device& entry : file.devices)
        tracks.push_back(read_track(entry, file.index));

    for (size_t index = 0; index < tracks.size(); ++index)
        check_encoder(tracks, tracks[index], file.devices[index].keys);

    for (const auto& [channel, keys] : file.open_channels) {
        if (!is_on_a_track(channel, keys))
            continue;
        const Actuator actuator = read_actuator(channel, keys);
        const std::optional<std::string> name = keys["track"].text();
        const auto track = std::ranges::find(tracks, lower_case(name.value_or("")),
                                             [](const auto& one) { return lower_case(one.name); });
        if (track == tracks.end()) {
            if (name && file.index.is_whole())
                keys["track"].must_be(R"(the name of a device with driver = "track")");
            continue;
        }
        if (actuator.distance && !file.devices[track - tracks.begin()].keys["encoder"])
            keys["at"].mistake(
                fmt::format(R"(at is a distance, but [device.{}] has no encoder; add one, or )"
                            R"(give a time such as "400ms")",
                            track->name));
        track->actuators.push_back(actuator);
    }

    for (size_t index = 0; index < tracks.size(); ++index) {
        Settings& track = tracks[index];
        BlockConfig& block = file.blocks.emplace_back(
            BlockConfig{.name = track.name, .device = &file.devices[index].device});
        for (const std::optional<uint32_t> input : {track.trigger, track.encoder})
            if (input)
                block.reads.push_back(*input);
        for (const auto& [channel, field] : track.fields)
            block.owns.push_back(channel);
        block.block = std::make_shared<Track>(std::move(track));
    }
}

} // namespace
} // namespace vaiod::track

namespace vaiod {

extern const BlockKind track_block{"track", track::read_point, track::read_blocks};

} // namespace vaiod
