#pragma once

#include "client/lib/snapshot.h"

namespace vaiod::web {

// In Prometheus's text format. With no table, it says that the daemon is down.
std::string format_metrics(const client::Snapshot* table, const std::vector<client::Record>& nodes);

} // namespace vaiod::web
