#pragma once

#include "hal/drivers/rioc/transport.h"
#include "hal/io/tcp.h"

namespace vaiod::rioc {

struct Bridge {
    Endpoint endpoint;
    std::string path;
    Duration pace{};

    std::string url() const { return "ws://" + endpoint.text() + path; }
};

// Returns the bridge that a ws:// URL names, if it is valid. `url` must have no control characters.
std::optional<Bridge> parse_url(std::string_view url);
// Returns what is wrong with a server's reply to a handshake with this key, or else an empty
// string.
std::string handshake_fault(std::string_view header, const std::string& key);

// Reads the route through the vendor's bridge, a WebSocket server in front of serial units.
Route read_websocket_route(const Key& url, const Key& pace, const Key& timeout);

} // namespace vaiod::rioc
