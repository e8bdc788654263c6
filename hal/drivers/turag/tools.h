#pragma once

#include "hal/device/device.h"
#include "hal/io/serial.h"

// These functions are the work that vaioctl does on a line without the daemon, and read the keys
// that both programs share.

namespace vaiod::turag {

Driver::Scan read_scan(Keys& keys);
Driver::Control read_control(Keys& keys);

SerialSettings read_serial(Keys& keys);
std::optional<Duration> read_timeout(Keys& keys);
std::optional<uint32_t> read_uuid(const Key& key);

} // namespace vaiod::turag
