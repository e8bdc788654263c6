#pragma once

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "hal/device/urgency.h"
#include "proto/can/signal.h"

namespace vaiod {

// A CanId names the frames that carry a signal.
struct CanId {
    uint32_t number = 0;
    bool extended = false;
    // An input compares only these bits of a frame's id. `number` has no other bits set.
    uint32_t mask = can::last_extended_id;
    // For a multiplexed signal, this is the value that the multiplexer must have.
    std::optional<uint32_t> page;

    auto operator<=>(const CanId&) const = default;
};

// Returns a text such as "frame 0x123" or "extended frame 0x00000123".
std::string to_string(CanId id);

struct CanPoint : Point {
    CanId id;
    can::Signal signal;
    // The multiplexer is used only if the id has a page.
    can::Signal multiplexer;
    bool is_fd = false;
    bool switches_rate = false;
    // This is the length of the frame, if this channel's keys give it.
    std::optional<uint8_t> length;
    Duration timeout{};
    Duration repeat{};

    // Returns the length of the shortest frame that holds the signal and its multiplexer.
    unsigned bytes_needed() const;

    // An input's last frame came at this time. Before the first, it is when listening began.
    Time known_at = never;
    // An input times out at this time, unless a frame comes first.
    Time stale_at = never;
    // This is the length of the last frame, if that was too short for the signal.
    std::optional<uint8_t> short_length;
    // These are the value and the urgency of an output's write under way.
    std::optional<Raw> writing;
    Urgency urgency;
    // True if `writing` is in the frame that was handed to the port.
    bool sent = false;
};

// CanKeys reads a device's channels, and finds the mistakes between those that share a frame.
class CanKeys {
public:
    CanKeys(std::string device, std::string interface)
        : device_(std::move(device)), interface_(std::move(interface)) {}

    // Reads one channel's keys. Returns null if a mistake leaves no point.
    std::shared_ptr<CanPoint> read_point(Keys& keys);
    // Notes the mistakes between channels. Call it after the last read_point().
    void finish();

private:
    struct Channel {
        std::shared_ptr<CanPoint> point;
        Keys* keys;
    };

    void claim(Keys& keys, const CanPoint& point) const;
    static void check_lengths(const std::vector<Channel>& channels);

    std::string device_;
    std::string interface_;
    std::map<std::pair<Direction, CanId>, std::vector<Channel>> frames_;
};

} // namespace vaiod
