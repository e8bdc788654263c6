#pragma once

#include "hal/rioc/transport.h"

namespace vaiod::rioc {

// The way through the vendor's bridge, a WebSocket server in front of serial units.
Route read_websocket_route(const Key& url, const Key& pace, const Key& timeout);

} // namespace vaiod::rioc
