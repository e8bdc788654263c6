#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "hal/io/clock.h"

// These functions interpret words that a person has typed, in a file or on a command line.

namespace vaiod {

// Parses a number with the unit us, ms or s, such as "2.5ms". Returns nothing for any other text.
std::optional<Duration> parse_duration(std::string_view text);

// Returns how many bytes must be inserted, deleted or replaced to turn `a` into `b`.
size_t edit_distance(std::string_view a, std::string_view b);

// Returns the candidate that `word` is most likely a misspelling of. `candidates` must not be
// empty.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates);

} // namespace vaiod
