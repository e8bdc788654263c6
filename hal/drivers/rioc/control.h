#pragma once

#include "hal/device/device.h"

// What vaioctl does with RIOC units when no daemon has their port.

namespace vaiod::rioc {

Driver::Scan read_scan(Section& keys);
Driver::Control read_control(Section& keys);

} // namespace vaiod::rioc
