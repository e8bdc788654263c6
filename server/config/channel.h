#pragma once

#include "hal/device/device.h"

namespace vaiod {

enum class Edge { both, rising, falling };

// A ChannelConfig is one [channel.NUMBER]. Its values are VAIO's, from 0 to max().
struct ChannelConfig {
    uint32_t number = 0;
    std::string name;
    Device* device = nullptr;
    std::shared_ptr<Point> point;
    bool active_low = false;
    bool is_sound = false;        // Its point was read with no mistake.
    std::shared_ptr<Scale> scale; // This overrides the device's scale.

    // A reload keeps the running point while the keys that choose the hardware stay the same, and
    // leaves the channel alone while all keys do.
    uint64_t hardware_hash = 0;
    uint64_t all_keys_hash = 0;
    uint64_t device_hash = 0; // This stands for the keys of its device.

    Edge edge = Edge::both;
    uint32_t deadband = 0;

    // These have no value if the file says "keep".
    std::optional<uint32_t> safe;
    std::optional<uint32_t> initial;
    bool safe_on_return = false;
    bool safe_on_disconnect = false;

    // Each of these is zero if the file does not give it.
    Duration max_age{};
    Duration safe_after{};
    Duration delay{};
    Duration pulse{};

    uint32_t max() const { return static_cast<uint32_t>(point->range.hi - point->range.lo); }
    // Returns the value that stands for a raw zero, or is nearest to that.
    uint32_t rest() const;
    // Returns a number by which a client can tell that the name and the hardware are as before.
    uint64_t id() const;
    Raw to_raw(uint32_t value) const {
        return active_low ? point->range.hi - value : point->range.lo + value;
    }
};

uint64_t hash_text(std::string_view text);

// `device` is null if the channel names none that can be used.
ChannelConfig read_channel_keys(Keys& keys, Device* device);

} // namespace vaiod
