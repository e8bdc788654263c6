#pragma once

#include "hal/io/error.h"

namespace vaiod {

// vaiod --safe: writes the safe values of a file as it was last applied. Runs the loop.
Error make_safe(const std::string& path);

} // namespace vaiod
