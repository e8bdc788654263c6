#pragma once

#include "client/lib/snapshot.h"

namespace vaiod::web {

// Returns the metrics in Prometheus's text format. If `table` is null, they say only that the
// daemon is down.
std::string format_metrics(const client::Snapshot* table, const std::vector<client::Record>& nodes);

} // namespace vaiod::web
