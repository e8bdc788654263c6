#pragma once

#include <string>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

enum class Parity { none, even, odd };

struct SerialSettings {
    std::string path;
    unsigned baud = 115200; // any rate that the port can make
    bool rs485 = false;     // the kernel switches the transceiver
    Parity parity = Parity::none;
    unsigned stop_bits = 1;
};

// Opens a port for this process alone: raw, 8 data bits, non-blocking, low latency, with nothing
// pending. Blocks. Opening raises DTR, which resets an Arduino. A port that cannot do what
// is asked is an error, but a pty takes any parity.
Result<Fd> open_serial(const SerialSettings& settings);

// Drops unsent output, on which closing could wait for 30 s. Harmless on what is no serial port.
void discard_output(int fd);

} // namespace vaiod
