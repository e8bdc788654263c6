#pragma once

#include <cstdint>
#include <vector>

#include <sys/socket.h>

#include "hal/io/clock.h"
#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// A TCP or UDP address as people write it: "plc.local:502", "10.0.0.7:502", "[fe80::1%eth0]:502".
struct Endpoint {
    std::string host; // without brackets
    uint16_t port = 0;

    std::string text() const;
};

// With a `default_port`, the port may be left out.
std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port = 0);

// An IPv4 or IPv6 address with its port, as the kernel takes and gives it.
struct Address {
    sockaddr_storage storage{};
    socklen_t size = sizeof storage;

    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }
    uint16_t port() const;
    // An IPv4 host is the same when an IPv6 socket shows it.
    bool is_same_host(const Address& other) const;
    bool is_loopback() const;
};

// Never empty. Blocks for as long as the resolver takes, which for a numeric host is no time.
Result<std::vector<Address>> resolve(const Endpoint& endpoint);

// Non-blocking sockets. Of a name's addresses they take the first that works, IPv4 before IPv6.
// They block as resolve() does. The local host "::" takes both families.
Result<Fd> listen_tcp(const Endpoint& local);
Result<Fd> listen_udp(const Endpoint& local);
Result<Fd> connect_udp(const Endpoint& peer);

// Tries each of the host's addresses. Blocks for `timeout`, and for as long as the resolver takes.
// The socket is non-blocking and has keep_alive(). Closing it drops what is still unsent, so that a
// request which has failed does not arrive later.
Result<Fd> connect_tcp(const Endpoint& peer, Duration timeout);

// Makes a connection send at once, and fail when its peer has been dead for about `patience`. A
// peer that leaves its receive buffer full for that long counts as dead too.
void keep_alive(int socket, std::chrono::seconds patience = 5s);

// Makes closing a connection drop what is still unsent.
void drop_unsent_on_close(int socket);

// Whether sent data is overdue at the peer, and the kernel is trying again.
bool is_stalled(int socket);

// Blocks until one of poll(2)'s `events` or an error shows. False, with errno set, at the deadline.
bool wait_for_socket(int socket, short events, Time deadline);

} // namespace vaiod
