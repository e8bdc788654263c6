#pragma once

#include "hal/drivers/rioc/load_meter.h"

namespace vaiod::rioc {

// A Line is what the units of one device share.
struct Line {
    Route route;
    Duration poll{}; // Each unit is checked this often.
    std::unique_ptr<Transport> transport;
    LoadMeter load;
    std::function<void()> wake; // This makes the device look for frames that are due.
};

} // namespace vaiod::rioc
