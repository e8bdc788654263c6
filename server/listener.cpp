#include "server/listener.h"

#include <utility>

#include <sys/socket.h>
#include <sys/stat.h>

#include "hal/log.h"
#include "server/paths.h"

namespace vaiod {
namespace {

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

ino_t inode_of(const std::string& path) {
    struct stat status {};
    return lstat(path.c_str(), &status) == 0 ? status.st_ino : 0;
}

Error remove_stale_socket(const std::string& path) {
    struct stat status {};
    if (lstat(path.c_str(), &status) < 0)
        return {};
    if (!S_ISSOCK(status.st_mode))
        return failure("Could not listen on {}: a file that is no socket is in the way", path);
    const Fd probe(socket(AF_UNIX, SOCK_STREAM | socket_flags, 0));
    const sockaddr_un address = socket_address(path);
    if (connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 ||
        errno == EAGAIN)
        return failure("Could not listen on {}: a running server owns it; stop that one first",
                       path);
    if (errno != ECONNREFUSED || unlink(path.c_str()) < 0)
        return os_failure("replace the socket {}", path);
    return {};
}

Result<Fd> listen_on(const std::string& path) {
    if (path.size() > longest_socket_path)
        return code_failure(ENAMETOOLONG, "listen on " + path);
    if (Error error = remove_stale_socket(path))
        return error;
    Fd listening(socket(AF_UNIX, SOCK_STREAM | socket_flags, 0));
    const sockaddr_un address = socket_address(path);
    if (listening &&
        bind(listening.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
        listen(listening.get(), SOMAXCONN) == 0)
        return listening;
    const Error error = os_failure("listen on {}", path);
    return error.advise("choose a path in a folder that this user can write to");
}

std::string describe_peer(int socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size);
    return fmt::format("process {}", peer.pid);
}

} // namespace

Result<std::unique_ptr<Listener>> Listener::open(const ListenConfig& config, Accepted accepted) {
    Result<Fd> socket = listen_on(config.path);
    if (!socket)
        return socket.error();
    return std::make_unique<Listener>(std::move(*socket), config, std::move(accepted));
}

Listener::Listener(Fd socket, ListenConfig config, Accepted accepted)
    : socket_(std::move(socket)), config_(std::move(config)), inode_(inode_of(config_.path)),
      accepted_(std::move(accepted)) {}

Listener::~Listener() {
    if (inode_of(config_.path) == inode_)
        unlink(config_.path.c_str());
}

void Listener::accept() {
    Fd client(accept4(socket_.get(), nullptr, nullptr, socket_flags));
    if (client) {
        failing_ = false;
        std::string peer = describe_peer(client.get());
        return accepted_(std::move(client), std::move(peer));
    }
    if (errno == EAGAIN || errno == ECONNABORTED)
        return;
    // The client stays in the kernel's queue, which would wake the loop without end.
    const Error error = os_failure("accept a client on {}", config_.path);
    if (!std::exchange(failing_, true))
        log_line(Level::warning, error.text);
    poll_.watch(0);
    pause_.start(100ms);
}

} // namespace vaiod
