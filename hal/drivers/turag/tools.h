#pragma once

#include "hal/device/device.h"
#include "hal/io/serial.h"

// What vaioctl does on a line by itself, and the keys that this shares with the daemon.

namespace vaiod::turag {

Driver::Scan read_scan(Keys& keys);
Driver::Control read_control(Keys& keys);

SerialSettings read_serial(Keys& keys);
std::optional<Duration> read_timeout(Keys& keys);
std::optional<uint32_t> read_uuid(const Key& key);

} // namespace vaiod::turag
