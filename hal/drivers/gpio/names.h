#pragma once

#include <string_view>

// What the names that device trees give to lines mean.

namespace vaiod::gpio {

// Without the function in brackets: "P9_14" of "P9_14 [ehrpwm1a]".
std::string_view pin_of(std::string_view name);

// Whether `name` may be what the user meant. Pins' names are all alike, so the numbers must be the
// same, and the letters may differ only in case, in punctuation and by an ending.
bool resembles(std::string_view name, std::string_view wanted);

// What the board may need a line for, such as "an I2C bus"; empty if nothing is known. Most
// kernels hand such a line out all the same.
std::string_view board_use(std::string_view chip_label, unsigned offset, std::string_view name);

} // namespace vaiod::gpio
