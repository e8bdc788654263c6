#pragma once

#include "server/table/table.h"

// The replies to the + commands: lines of KEY=VALUE fields between tabs.

namespace vaiod {

void report_channels(const Table& table, std::string& out);

// A line for each device and slave. Its counters come last, after an empty field.
void report_status(const Table& table, std::string& out);

// The clock of the events' stamps and the Unix time, at one instant.
void report_clocks(std::string& out);

} // namespace vaiod
