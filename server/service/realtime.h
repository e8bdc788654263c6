#pragma once

#include "server/config/config.h"

namespace vaiod {

// Applies the settings that differ from `before`, to this thread and those that it starts later. It
// logs any that the system refuses.
void set_realtime(const Realtime& before, const Realtime& wanted);

// Gives the calling thread the ordinary scheduler, so that its work cannot hold up the loop.
void leave_realtime();

} // namespace vaiod
