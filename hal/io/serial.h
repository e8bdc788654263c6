#pragma once

#include <string>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

enum class Parity { none, even, odd };

struct SerialSettings {
    std::string path;
    // The rate can be any that the port can make, not only a standard one.
    unsigned baud = 115200;
    // If this is true, the kernel switches the transceiver between sending and receiving.
    bool rs485 = false;
    Parity parity = Parity::none;
    unsigned stop_bits = 1;
};

// Opens a port for this process alone. The port is raw and non-blocking, and has 8 data bits, low
// latency and no pending bytes. The call blocks, and it raises DTR, which resets an Arduino. It
// fails if the port cannot do what is asked, except that a pty takes any parity.
Result<Fd> open_serial(const SerialSettings& settings);

// Drops unsent output, for which closing could wait 30 s. It does no harm to a descriptor that is
// not a serial port.
void discard_output(int fd);

} // namespace vaiod
