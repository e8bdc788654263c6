#pragma once

#include <cstdint>
#include <vector>

#include <sys/socket.h>

#include "hal/io/clock.h"
#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// An Endpoint is a TCP or UDP address as people write it, such as "plc.local:502", "10.0.0.7:502"
// or "[fe80::1%eth0]:502".
struct Endpoint {
    // An IPv6 address is kept without its brackets.
    std::string host;
    uint16_t port = 0;

    std::string text() const;
};

// Parses "HOST:PORT", or returns nothing if the text is malformed. With a `default_port`, the port
// may be left out.
std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port = 0);

// An Address is an IPv4 or IPv6 address with its port, in the kernel's form.
struct Address {
    sockaddr_storage storage{};
    socklen_t size = sizeof storage;

    sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }
    uint16_t port() const;
    // Compares the hosts and ignores the ports. An IPv4 address equals its IPv6-mapped form.
    bool is_same_host(const Address& other) const;
    bool is_loopback() const;
};

// Looks up the addresses of a host, and returns at least one or an error. It blocks for as long as
// the resolver takes, which for a numeric host is no time.
Result<std::vector<Address>> resolve(const Endpoint& endpoint);

// These three return non-blocking sockets, and block as resolve() does. Of a name's addresses they
// take the first that works, IPv4 before IPv6. The local host "::" takes both families.
Result<Fd> listen_tcp(const Endpoint& local);
Result<Fd> listen_udp(const Endpoint& local);
Result<Fd> connect_udp(const Endpoint& peer);

// Connects to the first of the host's addresses that answers. It blocks for up to `timeout`, and
// for as long as the resolver takes. The socket is non-blocking and has keep_alive(). Closing it
// drops what is still unsent, so that a request which has failed does not arrive later.
Result<Fd> connect_tcp(const Endpoint& peer, Duration timeout);

// Makes a connection send at once, and fail when its peer has been dead for about `patience`. A
// peer that leaves its receive buffer full for that long counts as dead too.
void keep_alive(int socket, std::chrono::seconds patience = 5s);

// Makes closing a connection drop what is still unsent.
void drop_unsent_on_close(int socket);

// Returns true if the peer has not acknowledged data in time, and the kernel is sending it again.
bool is_stalled(int socket);

// Blocks until the socket has one of poll(2)'s `events` or an error. At the deadline it returns
// false and sets errno.
bool wait_for_socket(int socket, short events, Time deadline);

} // namespace vaiod
