#pragma once

#include "server/table/table.h"

// The records of the + commands, which vaio(7) describes. Each is appended to `out`.

namespace vaiod {

void report_channel(const Channel& channel, std::string& out);
void report_device(const DeviceConfig& entry, std::string& out); // and its slaves
void report_clocks(std::string& out, bool is_notice = false);
// `channel` is the event's, as it is now, if it is still there.
void report_notice(const Event& event, const Channel* channel, std::string& out);

// The Unix time less the monotonic one.
Duration clock_offset();

} // namespace vaiod
