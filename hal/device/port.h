#pragma once

#include "hal/device/point.h"
#include "hal/io/pty.h"

namespace vaiod {

// One [port.NAME]: a serial port behind a bus. It is a point with no value, so that it is assigned,
// set up and faulted like any other. The driver moves its bytes to and from the pty.
struct Port : Point {
    std::string link;
    // There before the port is assigned, whether or not its device is. A worker may use it.
    std::optional<Pty> pty;
};

} // namespace vaiod
