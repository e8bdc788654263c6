#pragma once

#include "server/config/channel.h"
#include "server/config/track_device.h"

// The keys that tie channels to each other: tracks and interlocks.

namespace vaiod {

enum class When : uint8_t { rejected, passed, always };

// An output that a track pulses.
struct StationConfig {
    uint32_t channel = 0;
    When when = When::rejected;
    Duration delay{};                 // after the trigger, unless it has a distance
    std::optional<uint32_t> distance; // in encoder counts
    Duration pulse{};
    Duration tolerance = 250ms; // how late its pulse may start
};

struct TrackConfig {
    TrackDevice* device = nullptr;
    std::optional<uint32_t> trigger; // these two are channels
    std::optional<uint32_t> encoder;
    // Zero stands for none.
    uint32_t every = 0;
    Duration holdoff{};
    Duration verdict_within{};
    std::vector<StationConfig> stations;
};

struct InterlockConfig {
    struct Condition {
        uint32_t channel;
        uint32_t value;
    };

    uint32_t channel = 0;
    std::vector<Condition> conditions;
};

struct LineConfig {
    std::vector<TrackConfig> tracks;
    std::vector<InterlockConfig> interlocks;
};

// Reads those keys, once all channels are known.
class LineReader {
public:
    // Unless the file `is_whole`, a name that is not found may be in a part that is unreadable.
    LineReader(const std::vector<ChannelConfig>& channels, bool is_whole);

    // The tracks come first.
    void read_track(TrackDevice& device, Keys& keys);
    void read_channel(ChannelConfig& channel, Keys& keys);

    LineConfig line;

private:
    const ChannelConfig* find(const Key& key, std::string_view name) const;
    std::optional<uint32_t> read_input(const Key& key, bool is_digital) const;
    void read_station(const ChannelConfig& channel, Keys& keys);
    bool forbids_safe(const ChannelConfig& holder, const ChannelConfig& channel) const;
    void read_interlock(ChannelConfig& channel, Keys& keys);

    std::map<std::string, const ChannelConfig*> channels_; // by number, and by name in lower case
    std::map<std::string, bool> has_encoder_;              // by a track's name in lower case
    bool is_whole_;
};

// Whether the channel has any of those keys.
bool has_line_keys(Keys& keys);

} // namespace vaiod
