#pragma once

#include <string_view>

// These functions interpret the names that device trees give to lines.

namespace vaiod::gpio {

// Returns a name without the function in brackets, such as "P9_14" for "P9_14 [ehrpwm1a]".
std::string_view pin_of(std::string_view name);

// Returns true if `name` may be what the user meant by `wanted`. Pins' names are all alike, so the
// numbers must be the same, and the letters may differ only in case, in punctuation and by an
// ending.
bool resembles(std::string_view name, std::string_view wanted);

// Returns what the board may need a line for, such as "an I2C bus", or an empty string if nothing
// is known. Most kernels hand such a line out all the same.
std::string_view board_use(std::string_view chip_label, unsigned offset, std::string_view name);

} // namespace vaiod::gpio
