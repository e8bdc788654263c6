#include "hal/io/tcp.h"

#include <algorithm>
#include <memory>

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "hal/section.h"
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

// Returns an errno.
int connect_by(int socket, const addrinfo& address, Time deadline) {
    if (connect(socket, address.ai_addr, address.ai_addrlen) == 0)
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
    const bool is_v6 = text.starts_with('[') && text.ends_with(']');
    if (is_v6)
        text = text.substr(1, text.size() - 2);
    if (port.value_or(0) == 0 || !is_host(text, is_v6 ? ".-_:%" : ".-_"))
        return std::nullopt;
    return Endpoint{std::string(text), *port};
}

std::optional<Endpoint> read_endpoint(const Key& key, uint16_t default_port) {
    const std::optional<std::string> text = key.text();
    if (!text)
        return std::nullopt;
    std::optional<Endpoint> endpoint = parse_endpoint(*text, default_port);
    if (!endpoint)
        key.must_be(fmt::format(
            R"(a host and a port from 1 to 65535, such as "192.168.1.20:{0}" or "[fd00::20]:{0}")",
            default_port ? default_port : 1234));
    return endpoint;
}

Result<Fd> connect_tcp(const Endpoint& peer, Duration timeout) {
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* first = nullptr;
    if (const int code =
            getaddrinfo(peer.host.c_str(), std::to_string(peer.port).c_str(), &hints, &first))
        return failure("Could not look up {}: {}", peer.host, gai_strerror(code))
            .advise("check the name, or give an address");
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(first, freeaddrinfo);

    const Time deadline = now() + timeout;
    int code = 0;
    for (const addrinfo* address = first; address; address = address->ai_next) {
        // An address that swallows packets must leave time for the next.
        const Time limit = address->ai_next ? now() + (deadline - now()) / 2 : deadline;
        Fd fd(socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
        code = fd ? connect_by(fd.get(), *address, limit) : errno;
        if (code != 0)
            continue;
        keep_alive(fd.get());
        set_option(fd.get(), SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1, .l_linger = 0});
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
    // This also stands in for the count of keep-alive probes.
    set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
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
