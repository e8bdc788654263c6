#pragma once

#include "hal/io/error.h"

namespace vaiod {

// Does the work of vaiod --safe: writes the safe values of the file at `path`, as it was last
// applied. It runs the loop until that has succeeded or failed.
Error make_safe(const std::string& path);

} // namespace vaiod
