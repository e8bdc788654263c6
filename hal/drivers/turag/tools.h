#pragma once

#include "hal/device/device.h"
#include "hal/io/serial.h"

// What vaioctl does on a line by itself, and the keys that this shares with the daemon.

namespace vaiod::turag {

Driver::Scan read_scan(Section& keys);
Driver::Control read_control(Section& keys);

SerialSettings read_serial(Section& keys);
std::optional<Duration> read_timeout(Section& keys);
std::optional<uint32_t> read_uuid(const Key& key);

} // namespace vaiod::turag
