#pragma once

#include "hal/drivers/rioc/transport.h"

namespace vaiod::rioc {

// A LoadMeter works out how busy a line is from the frames that it carries. It has no timer.
class LoadMeter {
public:
    void count_sent() { ++sent_; }
    void count_received() { ++received_; }
    // Shows the load on the node as `busy_percent`, once a second has passed since it last did.
    // It shows nothing if the line's rate is not known.
    void show(Node& node, const Route& route, Time time);
    // Shows a load of 0, and begins to count anew.
    void restart(Node& node, const Route& route, Time time);

private:
    Time since_;
    int64_t sent_ = 0;
    int64_t received_ = 0;
};

} // namespace vaiod::rioc
