#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hal/io/clock.h"

namespace vaiod::track {

// Parts are numbered from 1 to this, which fits a client's signed integer, and then from 1 again.
constexpr uint32_t last_part_number = INT32_MAX;

enum class When : uint8_t { rejected, passed, always };

// An actuator is an output that a track pulses, such as a gate or a camera's trigger.
struct Actuator {
    uint32_t channel = 0;
    When when = When::rejected;
    Duration delay{}; // It fires this long after the trigger, unless it has a distance.
    std::optional<uint32_t> distance; // This is in the encoder's counts.
    Duration pulse{};
    Duration tolerance = 250ms;               // Its pulse may start this late.
    std::optional<uint32_t> tolerance_counts; // It may start this much further on.
    uint32_t max = 1;                         // It is pulsed to this value.
    // The parts in flight find it again by these two after a reload.
    std::string name;
    uint64_t hardware_hash = 0;
};

// These are the kinds of channel that a track owns.
enum class Field : uint8_t { part, pass, fail, verdict, parts, passed, failed, unjudged, missed };
constexpr std::string_view field_names[] = {"part",   "pass",   "fail",     "verdict", "parts",
                                            "passed", "failed", "unjudged", "missed"};

// Settings is what the file says of one track.
struct Settings {
    std::string name;
    // These two are the numbers of channels.
    std::optional<uint32_t> trigger;
    std::optional<uint32_t> encoder;
    uint32_t encoder_max = 0;
    // Each of these three is zero if the file does not give it.
    uint32_t every = 0;
    Duration holdoff{};
    Duration verdict_within{};
    std::vector<Actuator> actuators;
    std::vector<std::pair<uint32_t, Field>> fields; // These are its own channels.
};

} // namespace vaiod::track
