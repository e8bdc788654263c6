#pragma once

#include "server/config/config.h"

namespace vaiod {

// Changes what differs, for this thread and those that it starts later. Logs what is refused.
void set_realtime(const Realtime& before, const Realtime& wanted);

// For a thread whose work must not hold up the loop.
void leave_realtime();

} // namespace vaiod
