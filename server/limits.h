#pragma once

#include <cstddef>

// The bounds that the manual promises, besides most_channels.

namespace vaiod {

constexpr size_t most_clients = 1024;
constexpr size_t most_queued_events = 65536;   // for one client
constexpr size_t most_queued_bytes = 32 << 20; // events and replies, for all clients together
constexpr size_t most_delayed_writes = 65536;  // for all outputs together
constexpr size_t longest_name = 64;            // of a device or a channel

} // namespace vaiod
