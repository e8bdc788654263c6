#pragma once

#include <compare>
#include <cstdint>

namespace vaiod {

// How far the hardware of an output is known to be from its safe value.
enum class Danger : uint8_t { safe, unknown, on };

// Why a value is written.
enum class Purpose : uint8_t {
    ordinary,
    pulse_start, // A track's pulse is of no use later, so it is tried only once.
    switch_off,  // The value is the safe one, or a halt.
    pulse_end,
};

// An Urgency says how soon a write must leave. Switching off goes out as the next request, before
// all else, and also to a slave in back-off. A pulse's start goes before other writes, but after
// the due reads of guarding inputs. Of two urgencies, the greater goes first.
struct Urgency {
    static constexpr Urgency switch_off(Danger danger) { return {Purpose::switch_off, danger}; }

    constexpr bool is_urgent() const { return purpose != Purpose::ordinary; }
    constexpr bool is_switching_off() const { return purpose >= Purpose::switch_off; }
    // True if it switches off an output that is not known to be safe.
    constexpr bool is_pressing() const { return rank() >= 3; }

    constexpr auto operator<=>(const Urgency& other) const { return rank() <=> other.rank(); }
    constexpr bool operator==(const Urgency& other) const { return rank() == other.rank(); }

    Purpose purpose = Purpose::ordinary;
    Danger danger = Danger::unknown; // This counts only for switching off.

private:
    constexpr int rank() const {
        if (purpose == Purpose::switch_off)
            return danger == Danger::safe ? 2 : danger == Danger::unknown ? 3 : 4;
        return purpose == Purpose::pulse_end ? 5 : purpose == Purpose::pulse_start ? 1 : 0;
    }
};

} // namespace vaiod
