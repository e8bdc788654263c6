#pragma once

#include "hal/device/keys.h"
#include "hal/io/can_interface.h"
#include "hal/io/serial.h"
#include "hal/io/tcp.h"

// These functions read the keys that say how hardware is reached, which several drivers have.

namespace vaiod {

// Returns the path of a serial port, and claims the port against all other devices. The path is
// empty if the key is absent or wrong.
std::string read_serial_path(const Key& key);

// Reads "HOST:PORT". Returns nothing if the key is absent or wrong.
std::optional<Endpoint> read_endpoint(const Key& key, uint16_t default_port = 0);

// Reads a CAN interface and its bit rate. Devices on one interface must agree on the rate.
CanSettings read_can_settings(const Key& interface, const Key& bitrate);

} // namespace vaiod
