#pragma once

#include "server/table/table.h"
#include "server/vaio/message.h"

// Each of these appends to `out` the records of a + command, which vaio(7) describes.

namespace vaiod {

void report_channel(const Channel& channel, std::string& out);
// The device's slaves have a record each too.
void report_device(const DeviceConfig& entry, std::string& out);
void report_clocks(std::string& out, bool is_notice = false);
// `channel` is the message's channel as it is now, or null if a reload has removed it.
void report_notice(const Message& message, const Channel* channel, std::string& out);

// Returns the Unix time less the monotonic one.
Duration clock_offset();

} // namespace vaiod
