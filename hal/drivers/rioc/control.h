#pragma once

#include "hal/device/device.h"

// What vaioctl does with RIOC units when no daemon has their port.

namespace vaiod::rioc {

Driver::Scan read_scan(Keys& keys);
Driver::Control read_control(Keys& keys);

} // namespace vaiod::rioc
