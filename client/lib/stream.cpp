#include "client/lib/stream.h"

#include <csignal>

#include <arpa/inet.h>
#include <fcntl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>

#include "hal/io/paths.h"
#include "hal/io/tcp.h"
#include "proto/text.h"

namespace vaiod::client {
namespace {

constexpr Duration patience = 10s;
// A block holds a whole TLS record, so no bytes stay inside OpenSSL, where poll() cannot see them.
constexpr size_t block_size = 16384;

volatile std::sig_atomic_t interrupted;
// This signal mask applies during a wait. At other times, SIGINT and SIGTERM are blocked.
sigset_t while_waiting;

Failure unreachable(const Error& error) {
    return {Status::unreachable, error.text};
}

Fd connect_to_path(const std::string& path) {
    Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const sockaddr_un address = socket_address(path);
    if (path.size() > longest_socket_path)
        errno = ENAMETOOLONG;
    else if (connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) ==
                 0 &&
             fcntl(socket.get(), F_SETFL, O_NONBLOCK) == 0)
        return socket;
    Error error = os_failure("connect to {}", path);
    if (error.code == EACCES)
        error = error.advise("join the group that owns the socket, usually vaio, and log in again");
    else if (path.find('/') == std::string::npos && parse_endpoint(path))
        error = error.advise("for a server on the network, write tcp://" + path);
    else if (error.code == ENOENT || error.code == ECONNREFUSED)
        error = error.advise("vaiod is not running there: start it with systemctl start vaiod or "
                             "vaiod --demo, or give its address with -s");
    throw unreachable(error);
}

} // namespace

Stream::Stream(std::string address, const std::string& ca_file) : address_(std::move(address)) {
    const bool is_tls = address_.starts_with("tls://");
    if (!ca_file.empty() && !is_tls)
        throw Failure{Status::usage, "--ca-file is for an address that starts with tls://"};
    if (address_.find("://") == std::string::npos) {
        socket_ = connect_to_path(address_);
        return;
    }
    const std::optional<Endpoint> server =
        parse_endpoint(std::string_view(address_).substr(std::min<size_t>(6, address_.size())));
    if (!server || !(is_tls || address_.starts_with("tcp://")))
        throw Failure{Status::usage, fmt::format("The address is {}; it must be a path, "
                                                 "tcp://HOST:PORT or tls://HOST:PORT",
                                                 printable(address_, 80))};
    Result<Fd> socket = connect_tcp(*server, patience);
    if (!socket)
        throw unreachable(socket.error());
    socket_ = std::move(*socket);
    if (is_tls)
        start_tls(server->host, ca_file);
}

void Stream::start_tls(const std::string& host, const std::string& ca_file) {
    if (!ca_file.empty() && access(ca_file.c_str(), R_OK) < 0)
        throw Failure{Status::usage, os_failure("read {}", ca_file).text};
    const std::shared_ptr<SSL_CTX> context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
    if (!context ||
        (ca_file.empty() ? SSL_CTX_set_default_verify_paths(context.get())
                         : SSL_CTX_load_verify_file(context.get(), ca_file.c_str())) != 1)
        throw Failure{Status::usage, "Could not find a PEM certificate to trust in " + ca_file};
    SSL_CTX_set_min_proto_version(context.get(), TLS1_2_VERSION);
    SSL_CTX_set_verify(context.get(), SSL_VERIFY_PEER, nullptr);
    // Any certificate of the chain may be the one that is trusted, not only its root.
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context.get()), X509_V_FLAG_PARTIAL_CHAIN);
    SSL_CTX_set_mode(context.get(),
                     SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    tls_.reset(SSL_new(context.get()), SSL_free);
    // SSL_set1_host() takes an IP address as well as a name.
    if (!tls_ || SSL_set_fd(tls_.get(), socket_.get()) != 1 ||
        SSL_set1_host(tls_.get(), host.c_str()) != 1)
        throw unreachable(failure("Could not start TLS with {}", address_));
    if (in_addr ignored{};
        host.find(':') == std::string::npos && !inet_aton(host.c_str(), &ignored))
        SSL_set_tlsext_host_name(tls_.get(), host.c_str());

    const Time deadline = now() + patience;
    for (int result; (result = SSL_connect(tls_.get())) != 1;) {
        if (const long verdict = SSL_get_verify_result(tls_.get()); verdict != X509_V_OK)
            throw unreachable(
                failure("Could not verify {}: {}", address_, X509_verify_cert_error_string(verdict))
                    .advise("use the name in its certificate, and give that or its issuer's with "
                            "--ca-file"));
        if (SSL_get_error(tls_.get(), result) == SSL_ERROR_SSL || !wait_after(result, 0, deadline))
            throw unreachable(
                failure("Could not start TLS with {}; if it has none, use tcp://", address_));
    }
}

// Returns the poll events to wait for before repeating a call that gave `result`. Throws if the
// connection has ended.
short Stream::events_to_await(ssize_t result, short events) const {
    if (tls_) {
        const int error = SSL_get_error(tls_.get(), static_cast<int>(result));
        events = error == SSL_ERROR_WANT_READ    ? POLLIN
                 : error == SSL_ERROR_WANT_WRITE ? POLLOUT
                                                 : 0;
    } else if (result == 0 || errno != EAGAIN) {
        events = 0;
    }
    if (events == 0)
        throw unreachable(failure("{} closed the connection", address_));
    return events;
}

bool Stream::wait_after(ssize_t result, short events, Time deadline) const {
    pollfd watched{.fd = socket_.get(), .events = events_to_await(result, events)};
    const timespec left = to_timespec(std::max(deadline - now(), Duration::zero()));
    return !interrupted &&
           ppoll(&watched, 1, deadline == never ? nullptr : &left, &while_waiting) > 0;
}

ssize_t Stream::write_some(std::string_view bytes) {
    return tls_ ? SSL_write(tls_.get(), bytes.data(), static_cast<int>(bytes.size()))
                : write(socket_.get(), bytes.data(), bytes.size());
}

ssize_t Stream::read_some(std::string& input) {
    char block[block_size];
    const ssize_t size =
        tls_ ? SSL_read(tls_.get(), block, sizeof block) : read(socket_.get(), block, sizeof block);
    if (size > 0)
        input.append(block, static_cast<size_t>(size));
    return size;
}

void Stream::send(std::string_view bytes) {
    while (!bytes.empty()) {
        if (const ssize_t size = write_some(bytes); size > 0)
            bytes.remove_prefix(static_cast<size_t>(size));
        else if (!wait_after(size, POLLOUT, never))
            return;
    }
}

void Stream::exchange(std::string& output, std::string& input) {
    if (!output.empty()) {
        if (const ssize_t size = write_some(output); size > 0)
            output.erase(0, static_cast<size_t>(size));
        else
            events_to_await(size, POLLOUT);
    }
    if (const ssize_t size = read_some(input); size <= 0)
        events_to_await(size, POLLIN);
}

bool Stream::receive(std::string& input, Time deadline) {
    // This lets a pending signal in, since a server that never pauses would leave no wait to
    // interrupt.
    const timespec no_time{};
    ppoll(nullptr, 0, &no_time, &while_waiting);
    while (!interrupted && now() < deadline) {
        const ssize_t size = read_some(input);
        if (size > 0)
            return true;
        wait_after(size, POLLIN, deadline);
    }
    return false;
}

void catch_interrupts() {
    sigset_t both;
    sigemptyset(&both);
    for (const int number : {SIGINT, SIGTERM}) {
        sigaddset(&both, number);
        std::signal(number, [](int) { interrupted = 1; });
    }
    sigprocmask(SIG_BLOCK, &both, &while_waiting);
}

bool is_interrupted() {
    return interrupted;
}

} // namespace vaiod::client
