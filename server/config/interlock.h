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

} // namespace vaiod
