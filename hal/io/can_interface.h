#pragma once

#include "hal/error.h"

namespace vaiod {

class Key;

struct CanSettings {
    std::string interface;
    uint32_t bitrate = 0; // with one, the link is configured and brought up
};

// Reads a device's two keys, and claims the bit rate: devices on one interface must agree on it.
CanSettings read_can_settings(const Key& interface, const Key& bitrate);

// The state and settings of a CAN network interface. Its calls block.
class CanInterface {
public:
    explicit CanInterface(CanSettings settings) : settings_(std::move(settings)) {}

    // Makes it fit to carry frames and returns its index. A link that is right is not touched.
    Result<int> prepare();

    // These do not block.
    const std::string& name() const { return settings_.interface; }
    Error fault(int code) const; // what an errno of the interface or its socket means
    Error bus_off() const;

private:
    struct Status {
        int index;
        unsigned flags;
        bool has_controller; // unlike vcan
    };

    Result<Status> query() const;
    Error set_up(bool up) const;
    bool has_bitrate() const;
    Error configure(const Status& status);
    Error recover() const;

    CanSettings settings_;
    int refusing_index_ = 0; // of a controller that cannot make the bit rate
};

} // namespace vaiod
