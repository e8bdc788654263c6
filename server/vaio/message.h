#pragma once

#include "hal/io/clock.h"

namespace vaiod {

// A Message is what a client is told of one event. It is small, since many may be queued.
struct Message {
    // All but `plain` are the notices of vaio(7).
    enum Kind : uint8_t { plain, value_notice, fault_notice, reload_notice };

    uint16_t channel;
    Kind kind;
    bool is_for_all; // Every client that takes notices gets it, as for an output or a reload.
    uint32_t value;
    Time time;
};

} // namespace vaiod
