#pragma once

#include "hal/device/device.h"

// vaioctl uses these to work on RIOC units while no daemon has their port.

namespace vaiod::rioc {

Driver::Scan read_scan(Keys& keys);
Driver::Control read_control(Keys& keys);

} // namespace vaiod::rioc
