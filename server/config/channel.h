#pragma once

#include "hal/device/device.h"

namespace vaiod {

enum class Edge { both, rising, falling };

// One [channel.NUMBER]. Its values are VAIO's, from 0 to max().
struct ChannelConfig {
    uint32_t number = 0;
    std::string name;
    Device* device = nullptr;
    std::shared_ptr<Point> point;
    bool active_low = false;
    bool is_sound = false;        // its point was read with no mistake
    uint64_t fingerprint = 0;     // of the keys that a reload cannot change on a running point
    uint64_t digest = 0;          // of all keys
    uint64_t id = 0;              // of the fingerprint and the name
    std::shared_ptr<Scale> scale; // overrides the device's

    Edge edge = Edge::both;
    uint32_t deadband = 0;

    // Nothing stands for "keep".
    std::optional<uint32_t> safe;
    std::optional<uint32_t> initial;
    bool safe_on_return = false;
    bool safe_on_disconnect = false;

    // Zero stands for none.
    Duration safe_after{};
    Duration delay{};
    Duration pulse{};

    uint32_t max() const { return static_cast<uint32_t>(point->range.hi - point->range.lo); }
    uint32_t rest() const;
    Raw to_raw(uint32_t value) const {
        return active_low ? point->range.hi - value : point->range.lo + value;
    }
};

// `device` is null if the channel names none that can be used.
ChannelConfig read_channel_keys(Keys& keys, Device* device);

} // namespace vaiod
