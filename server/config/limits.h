#pragma once

#include <chrono>
#include <cstddef>

// The bounds that the manual promises, besides most_channels.

namespace vaiod {

constexpr size_t most_clients = 1024;
constexpr size_t most_queued_events = 65536;   // for one client
constexpr size_t most_queued_bytes = 32 << 20; // events and replies, for all clients together
constexpr size_t longest_name = 64;            // of a device or a channel
constexpr size_t most_delayed_writes = 65536;  // for all outputs together
constexpr size_t most_parts = 4096;            // in flight on one track

constexpr size_t most_logins = 128;  // clients that have not authenticated yet
constexpr size_t most_guessers = 16; // origins that pause after a wrong password
constexpr size_t most_closing = 128; // TCP connections whose peer has yet to close its side
constexpr size_t spare_descriptors = 64;
constexpr size_t most_complaints = 10; // log lines of one kind in a minute

// With a device that makes no progress. Each is a little short of what the manual promises, to
// leave time for the exit. After a crash it covers an Arduino's boot as well.
constexpr std::chrono::milliseconds patience_at_stop{2900};
constexpr std::chrono::milliseconds patience_after_crash{5900};

constexpr std::chrono::seconds time_to_authenticate{10};
constexpr std::chrono::seconds pause_after_guess{1};
constexpr std::chrono::seconds time_to_close{5};
// After a TCP client's input has ended, until it is asked whether it still reads.
constexpr std::chrono::seconds time_to_probe{10};
// The kernel starts counting anew when an idle connection gets something to send, so a dead peer
// can go unnoticed for twice as long.
constexpr std::chrono::seconds patience_with_peer{6};

} // namespace vaiod
