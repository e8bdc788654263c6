#include "hal/io/tcp.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <memory>

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include "proto/text.h"

namespace vaiod {
namespace {

bool is_host(std::string_view host, std::string_view punctuation) {
    return !host.empty() && host.size() <= 253 && std::ranges::all_of(host, [&](char letter) {
        return std::isalnum(static_cast<unsigned char>(letter)) ||
               punctuation.find(letter) != std::string_view::npos;
    });
}

template <class T>
void set_option(int socket, int level, int name, T value) {
    setsockopt(socket, level, name, &value, sizeof value);
}

template <class T>
T view(const Address& address) {
    T result;
    std::memcpy(&result, &address.storage, sizeof result);
    return result;
}

// Returns the host's address in the form of IPv6, to which an IPv4 address is mapped.
std::array<uint8_t, 16> host_of(const Address& address) {
    std::array<uint8_t, 16> host{};
    if (address.storage.ss_family == AF_INET) {
        const in_addr v4 = view<sockaddr_in>(address).sin_addr;
        host[10] = host[11] = 0xff;
        std::memcpy(&host[12], &v4, sizeof v4);
    } else {
        const in6_addr v6 = view<sockaddr_in6>(address).sin6_addr;
        std::memcpy(host.data(), &v6, sizeof v6);
    }
    return host;
}

Fd make_socket(const Address& address, int type) {
    return Fd(socket(address.storage.ss_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

bool bind_to(int socket, const Address& address) {
    if (address.storage.ss_family == AF_INET6)
        set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    return bind(socket, address.get(), address.size) == 0;
}

Result<Fd> open_socket(const Endpoint& endpoint, int type, std::string_view verb,
                       bool (*set_up)(int socket, const Address& address)) {
    Result<std::vector<Address>> addresses = resolve(endpoint);
    if (!addresses)
        return addresses.error();
    std::stable_partition(addresses->begin(), addresses->end(), [](const Address& address) {
        return address.storage.ss_family == AF_INET;
    });
    int code = 0;
    for (const Address& address : *addresses) {
        Fd fd = make_socket(address, type);
        if (fd && set_up(fd.get(), address))
            return fd;
        code = errno;
        // Trying another address would hide that the port is taken.
        if (code == EADDRINUSE)
            break;
    }
    return code_failure(code, fmt::format("{} {}", verb, endpoint.text()))
        .advise(code == EADDRINUSE ? "stop the program that has the port, or choose another"
                                   : "check the address and the network");
}

// Connects the socket by `deadline`, and returns 0 or an errno.
int connect_by(int socket, const Address& address, Time deadline) {
    if (connect(socket, address.get(), address.size) == 0)
        return 0;
    if (errno != EINPROGRESS || !wait_for_socket(socket, POLLOUT, deadline))
        return errno;
    int code = 0;
    socklen_t size = sizeof code;
    return getsockopt(socket, SOL_SOCKET, SO_ERROR, &code, &size) < 0 ? errno : code;
}

} // namespace

std::string Endpoint::text() const {
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port)
                                               : fmt::format("[{}]:{}", host, port);
}

std::optional<Endpoint> parse_endpoint(std::string_view text, uint16_t default_port) {
    std::optional<uint16_t> port = default_port;
    if (const size_t colon = text.rfind(':'); colon != text.npos && !text.ends_with(']')) {
        port = parse_number<uint16_t>(text.substr(colon + 1));
        text = text.substr(0, colon);
    }
    const bool is_v6 = text.starts_with('[') && text.ends_with(']') && text.find(':') != text.npos;
    if (is_v6)
        text = text.substr(1, text.size() - 2);
    if (port.value_or(0) == 0 || !is_host(text, is_v6 ? ".-_:%" : ".-_"))
        return std::nullopt;
    return Endpoint{std::string(text), *port};
}

uint16_t Address::port() const {
    return ntohs(storage.ss_family == AF_INET ? view<sockaddr_in>(*this).sin_port
                                              : view<sockaddr_in6>(*this).sin6_port);
}

bool Address::is_same_host(const Address& other) const {
    return host_of(*this) == host_of(other);
}

bool Address::is_loopback() const {
    const std::array<uint8_t, 16> host = host_of(*this);
    const auto address = std::bit_cast<in6_addr>(host);
    return IN6_IS_ADDR_LOOPBACK(&address) || (IN6_IS_ADDR_V4MAPPED(&address) && host[12] == 127);
}

Result<std::vector<Address>> resolve(const Endpoint& endpoint) {
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    if (const int code = getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(),
                                     &hints, &first))
        return failure("Could not look up {}: {}", endpoint.host, gai_strerror(code))
            .advise("check the name, or give an address");
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, freeaddrinfo);
    std::vector<Address> addresses;
    for (const addrinfo* found = first; found; found = found->ai_next) {
        Address& address = addresses.emplace_back();
        address.size = found->ai_addrlen;
        std::memcpy(&address.storage, found->ai_addr, address.size);
    }
    return addresses;
}

Result<Fd> listen_tcp(const Endpoint& local) {
    return open_socket(local, SOCK_STREAM, "listen on", [](int socket, const Address& address) {
        set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
        return bind_to(socket, address) && listen(socket, SOMAXCONN) == 0;
    });
}

Result<Fd> listen_udp(const Endpoint& local) {
    return open_socket(local, SOCK_DGRAM, "listen on", bind_to);
}

Result<Fd> connect_udp(const Endpoint& peer) {
    return open_socket(peer, SOCK_DGRAM, "reach", [](int socket, const Address& address) {
        return connect(socket, address.get(), address.size) == 0;
    });
}

Result<Fd> connect_tcp(const Endpoint& peer, Duration timeout) {
    const Result<std::vector<Address>> addresses = resolve(peer);
    if (!addresses)
        return addresses.error();

    const Time deadline = now() + timeout;
    int code = 0;
    for (const Address& address : *addresses) {
        // An address that swallows packets must leave time for the next.
        const Time limit =
            &address == &addresses->back() ? deadline : now() + (deadline - now()) / 2;
        Fd fd = make_socket(address, SOCK_STREAM);
        code = fd ? connect_by(fd.get(), address, limit) : errno;
        if (code != 0)
            continue;
        keep_alive(fd.get());
        drop_unsent_on_close(fd.get());
        return fd;
    }
    return code_failure(code, "connect to " + peer.text())
        .advise(code == ECONNREFUSED ? "check the port, and that the server runs"
                                     : "check the address and the network");
}

void keep_alive(int socket, std::chrono::seconds patience) {
    const int seconds = static_cast<int>(patience.count());
    set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, std::max(1, seconds / 2));
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, std::max(1, seconds / 5));
    // TCP_USER_TIMEOUT also takes the place of a limit on the number of keep-alive probes.
    set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
}

void drop_unsent_on_close(int socket) {
    set_option(socket, SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1, .l_linger = 0});
}

bool is_stalled(int socket) {
    tcp_info info{};
    socklen_t size = sizeof info;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           (info.tcpi_retransmits > 0 || (info.tcpi_backoff > 0 && info.tcpi_probes > 0));
}

bool wait_for_socket(int socket, short events, Time deadline) {
    for (Time time = now(); time < deadline; time = now()) {
        pollfd watched{.fd = socket, .events = events};
        const timespec left = to_timespec(deadline - time);
        if (ppoll(&watched, 1, &left, nullptr) > 0)
            return true;
    }
    errno = ETIMEDOUT;
    return false;
}

} // namespace vaiod
