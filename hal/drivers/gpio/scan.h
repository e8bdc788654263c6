#pragma once

#include "hal/device/scan.h"

namespace vaiod::gpio {

// Lists every chip's lines, without requesting any.
Error scan(ScanReport& report);

} // namespace vaiod::gpio
