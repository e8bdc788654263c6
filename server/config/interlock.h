#pragma once

#include "server/config/channel_index.h"

namespace vaiod {

struct InterlockConfig {
    struct Condition {
        uint32_t channel;
        uint32_t value;
    };

    uint32_t channel = 0;
    std::vector<Condition> conditions;
};

// Reads the channel's key `interlock`, and adds to `interlocks` if it is there.
void read_interlock(ChannelConfig& channel, Keys& keys, ChannelIndex& index,
                    std::vector<InterlockConfig>& interlocks);

// Once all interlocks are read, this warns at `key` if switching the channel on would switch it
// off.
void check_interlock(const ChannelConfig& channel, const Key& key, ChannelIndex& index,
                     const std::vector<InterlockConfig>& interlocks);

} // namespace vaiod
