#pragma once

#include "hal/device/keys.h"
#include "hal/io/can_interface.h"
#include "hal/io/serial.h"
#include "hal/io/tcp.h"

// The keys that say how hardware is reached, which several drivers have.

namespace vaiod {

// Claims the port, whichever driver it is for. Empty if the key is absent or wrong.
std::string read_serial_path(const Key& key);

// Nothing if the key is absent or wrong.
std::optional<Endpoint> read_endpoint(const Key& key, uint16_t default_port = 0);

// Reads a device's two keys, and claims the bit rate: devices on one interface must agree on it.
CanSettings read_can_settings(const Key& interface, const Key& bitrate);

} // namespace vaiod
