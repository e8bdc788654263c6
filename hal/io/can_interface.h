#pragma once

#include "hal/io/error.h"

namespace vaiod {

struct CanSettings {
    std::string interface;
    // If this is not 0, vaiod configures the link and brings it up.
    uint32_t bitrate = 0;
};

// A CanInterface reads and changes the state of a CAN network interface. Its calls block, unless
// their comment says otherwise.
class CanInterface {
public:
    explicit CanInterface(CanSettings settings) : settings_(std::move(settings)) {}

    struct Traits {
        int index;
        // True if the driver hands each frame back once a node has acknowledged it.
        bool echoes;
        // True if the link was up already, so that it may still hold earlier frames.
        bool was_up;
        // True if the file has vaiod configure the link, and the kernel allows that.
        bool may_purge;
    };

    // Makes the interface fit to carry frames. A link that is already set up right is not touched.
    Result<Traits> prepare();
    // Drops every frame that waits to be sent, also those of other programs.
    Error purge() const;

    // The next three functions do not block.
    const std::string& name() const { return settings_.interface; }
    // Explains an errno of the interface or its socket.
    Error fault(int code) const;
    // Returns the error that says that the controller has gone bus-off.
    Error bus_off() const;

private:
    struct Status {
        int index;
        unsigned flags;
        // A virtual interface, such as vcan, has no controller.
        bool has_controller;
    };

    Result<Status> query() const;
    Error set_up(bool up) const;
    Error restart() const;
    bool has_bitrate() const;
    Error configure(const Status& status);
    Error recover() const;

    CanSettings settings_;
    // This is the index of the interface if its controller cannot make the bit rate, or else 0.
    int refusing_index_ = 0;
};

} // namespace vaiod
