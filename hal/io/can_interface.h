#pragma once

#include "hal/io/error.h"

namespace vaiod {

struct CanSettings {
    std::string interface;
    uint32_t bitrate = 0; // with one, the link is configured and brought up
};

// The state and settings of a CAN network interface. Its calls block.
class CanInterface {
public:
    explicit CanInterface(CanSettings settings) : settings_(std::move(settings)) {}

    struct Traits {
        int index;
        bool echoes;    // its driver hands each frame back once a node has acknowledged it
        bool was_up;    // so it may hold frames from before
        bool may_purge; // the file has vaiod configure the link, and the kernel allows that
    };

    // Makes it fit to carry frames. A link that is right is not touched.
    Result<Traits> prepare();
    // Drops every frame that waits to be sent, also those of other programs.
    Error purge() const;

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
    Error restart() const;
    bool has_bitrate() const;
    Error configure(const Status& status);
    Error recover() const;

    CanSettings settings_;
    int refusing_index_ = 0; // of a controller that cannot make the bit rate
};

} // namespace vaiod
