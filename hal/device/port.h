#pragma once

#include "hal/device/point.h"
#include "hal/io/pty.h"

namespace vaiod {

// A Port is one [port.NAME], a serial port behind a bus. It is a point with no value, so that it is
// assigned, set up and faulted like any other. The driver moves its bytes to and from the pty.
struct Port : Point {
    std::string link;
    // This is made before the port is assigned, even if its device is away.  A worker may use it.
    std::optional<Pty> pty;
};

} // namespace vaiod
