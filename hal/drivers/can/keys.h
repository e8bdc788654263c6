#pragma once

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "hal/device/urgency.h"
#include "proto/can/signal.h"

namespace vaiod {

struct CanId {
    uint32_t number = 0;
    bool extended = false;
    uint32_t mask = can::last_extended_id; // an input's; `number` has no other bits
    std::optional<uint32_t> page;          // what the multiplexer must be

    auto operator<=>(const CanId&) const = default;
};

// "frame 0x123", "extended frame 0x00000123"
std::string to_string(CanId id);

struct CanPoint : Point {
    CanId id;
    can::Signal signal;
    can::Signal multiplexer; // if the id has a page
    bool is_fd = false;
    bool switches_rate = false;
    std::optional<uint8_t> length; // of its frame, if this channel gives it
    Duration timeout{};
    Duration repeat{};

    unsigned bytes_needed() const;

    // An input's last frame came at this time. Before the first, it is when listening began.
    Time known_at = never;
    Time stale_at = never;
    std::optional<uint8_t> short_length; // of the last frame, if it was too short
    std::optional<Raw> writing;
    Urgency urgency;   // of `writing`
    bool sent = false; // `writing` is in the frame that the port holds
};

// Reads a device's channels, and finds the mistakes between those that share a frame.
class CanKeys {
public:
    CanKeys(std::string device, std::string interface)
        : device_(std::move(device)), interface_(std::move(interface)) {}

    std::shared_ptr<CanPoint> read_point(Keys& keys);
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
