#pragma once

#include "hal/device/scan.h"

namespace vaiod::gpio {

// Lists every chip's lines, without requesting any.
Error scan(Survey& survey);

} // namespace vaiod::gpio
