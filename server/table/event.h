#pragma once

#include <cstdint>
#include <string>

#include "hal/io/clock.h"

namespace vaiod {

// Why an output holds a value, or should hold it.
enum class Cause : uint8_t {
    none,    // The channel is an input, or the output was found to hold the value.
    initial, // The file gives it as the first value.
    client,
    block,
    pulse_end,
    // All that follow are reasons to be safe.
    insistence, // A client's safe value could not be written at once, and is still owed.
    stop,
    reload,
    interlock,
    safe_after,
    disconnect,
    on_return,
};

constexpr bool is_reason_to_be_safe(Cause cause) {
    return cause >= Cause::insistence;
}

// An Event is one thing that has happened in the table.
struct Event {
    enum class Kind : uint8_t {
        value,    // An input was read, or an output has taken a new value.
        fault,    // The channel has no value, or the reason for that has changed.
        recovery, // The fault has ended, and this is the channel's first value since.
        gap,      // The input may have changed unseen during `time`.
        intent,   // What is about to be written to the output may have changed.
        note,     // The channel's note() has changed.
        removal,  // A reload has taken out a channel that was routed or monitored.
        reload,   // A reload has ended. This is about no channel.
    };

    bool has_value() const { return kind == Kind::value || kind == Kind::recovery; }

    Kind kind;
    Cause cause = Cause::none;
    uint16_t channel = 0;
    uint32_t value = 0;
    // A value changed within this time. Whatever is timed from it uses the latest, so it is never
    // early.
    Interval time;
    // If the value answers a request, this is when that left. Otherwise it is the latest time.
    Time asked;

    bool is_new = false; // The value differs from the one before.
    // The reading has passed the input's `edge` and `deadband`, or the removal ends its monitoring.
    bool is_for_monitors = false;
    bool is_clamped = false;      // The reading was outside the channel's range.
    bool is_device_ready = false; // The fault is only that no value is known yet.
    std::string reason;           // This says what a fault is.
};

} // namespace vaiod
