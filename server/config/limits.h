#pragma once

#include <chrono>
#include <cstddef>

// These are the bounds that the manual promises, besides most_channels.

namespace vaiod {

constexpr size_t most_clients = 1024;
constexpr size_t most_queued_events = 65536;   // Each client may have this many.
constexpr size_t most_queued_bytes = 32 << 20; // All clients' events and replies share this.
constexpr size_t longest_name = 64;            // This holds for devices and for channels.
constexpr size_t most_delayed_writes = 65536;  // All outputs share this.
constexpr size_t most_parts = 4096;            // Each track may have this many in flight.

constexpr size_t most_logins = 128;  // This many clients may have yet to authenticate.
constexpr size_t most_guessers = 16; // This many hosts or users may pause after a wrong password.
constexpr size_t most_closing = 128; // This many TCP connections may wait for their peer to close.
constexpr size_t spare_descriptors = 64;
constexpr size_t most_complaints = 10; // The log takes this many lines of one kind in a minute.

// A device that makes no progress is given up after this time. Each is a little short of what the
// manual promises, to leave time for the exit. After a crash it covers an Arduino's boot as well.
constexpr std::chrono::milliseconds patience_at_stop{2900};
constexpr std::chrono::milliseconds patience_after_crash{5900};

constexpr std::chrono::seconds time_to_authenticate{10};
constexpr std::chrono::seconds pause_after_guess{1};
constexpr std::chrono::seconds time_to_close{5};
// This long after a TCP client's input has ended, it is asked whether it still reads.
constexpr std::chrono::seconds time_to_probe{10};
// The kernel starts counting anew when an idle connection gets something to send, so a dead peer
// can go unnoticed for twice as long.
constexpr std::chrono::seconds patience_with_peer{6};

} // namespace vaiod
