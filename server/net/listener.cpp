#include "server/net/listener.h"

#include <utility>

#include <fcntl.h>
#include <netdb.h>

#include "hal/io/log.h"
#include "hal/io/paths.h"
#include "server/config/limits.h"
#include "server/service/systemd.h"

namespace vaiod {
namespace {

constexpr int socket_flags = SOCK_NONBLOCK | SOCK_CLOEXEC;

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

// Makes the socket file with mode 0, so that no client connects before set_access() has run.
Result<Fd> listen_on(const std::string& path) {
    if (path.size() > longest_socket_path)
        return code_failure(ENAMETOOLONG, "listen on " + path);
    if (Error error = remove_stale_socket(path))
        return error;
    Fd listening(socket(AF_UNIX, SOCK_STREAM | socket_flags, 0));
    const sockaddr_un address = socket_address(path);
    if (listening && fchmod(listening.get(), 0) == 0 &&
        bind(listening.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0 &&
        listen(listening.get(), SOMAXCONN) == 0)
        return listening;
    const Error error = os_failure("listen on {}", path);
    return error.advise("choose a path in a folder that this user can write to");
}

Peer local_peer(int socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &size);
    return {fmt::format("process {}", peer.pid), fmt::format("user {}", peer.uid)};
}

Peer tcp_peer(const Address& address) {
    char text[NI_MAXHOST] = "";
    getnameinfo(address.get(), address.size, text, sizeof text, nullptr, 0, NI_NUMERICHOST);
    std::string host = text;
    if (host.starts_with("::ffff:") && host.find('.') != std::string::npos)
        host.erase(0, host.rfind(':') + 1);
    return {Endpoint{host, address.port()}.text(), host, true};
}

} // namespace

Result<std::unique_ptr<Listener>> Listener::open(const ListenConfig& config, const Access& access,
                                                 Accepted accepted) {
    Result<Fd> socket = systemd::passed_socket(config.path);
    const bool makes_file = !*socket && !config.path.empty();
    if (!*socket)
        socket = makes_file ? listen_on(config.path) : listen_tcp(config.tcp);
    if (!socket)
        return socket.error();
    auto listener = std::make_unique<Listener>(std::move(*socket), config, std::move(accepted));
    if (makes_file)
        lstat(config.path.c_str(), &listener->file_.emplace());
    if (Error error = listener->set_access(access))
        return error;
    return listener;
}

Listener::Listener(Fd socket, const ListenConfig& config, Accepted accepted)
    : socket_(std::move(socket)), name_(config.place()), is_tcp_(config.path.empty()),
      accepted_(std::move(accepted)) {}

Listener::~Listener() {
    if (own_file())
        unlink(name_.c_str());
}

std::optional<struct stat> Listener::own_file() const {
    struct stat file {};
    if (!file_ || lstat(name_.c_str(), &file) < 0 || file.st_ino != file_->st_ino)
        return std::nullopt;
    return file;
}

Error Listener::set_access(const Access& access) {
    *access_ = access;
    const std::optional<struct stat> file = own_file();
    if (!file_ || !file)
        return {};
    const auto set_mode = [&](mode_t mode) {
        return fchmodat(AT_FDCWD, name_.c_str(), mode, AT_SYMLINK_NOFOLLOW) == 0;
    };
    const uid_t owner = access.owner.value_or(file_->st_uid);
    const gid_t group = access.group.value_or(file_->st_gid);
    // While the owners change, the file has only the rights that the old and the new mode share.
    if ((owner != file->st_uid || group != file->st_gid) &&
        (!set_mode(file->st_mode & access.mode) || lchown(name_.c_str(), owner, group) < 0)) {
        const Error error = os_failure("set the owner and group of {}", name_);
        return error.advise(
            "only root can give a socket to another user, or to a group it is not in");
    }
    return set_mode(access.mode) ? Error{} : os_failure("set the mode of {}", name_);
}

void Listener::accept() {
    Address address;
    Fd client(accept4(socket_.get(), address.get(), &address.size, socket_flags));
    if (client) {
        failing_ = false;
        if (is_tcp_)
            keep_alive(client.get(), patience_with_peer);
        Peer peer = is_tcp_ ? tcp_peer(address) : local_peer(client.get());
        peer.access = access_;
        return accepted_(std::move(client), std::move(peer));
    }
    if (errno == EAGAIN || errno == ECONNABORTED)
        return;
    // The client stays in the kernel's queue and would wake the loop without end, so accepting
    // pauses.
    const Error error = os_failure("accept a client on {}", name_);
    if (!std::exchange(failing_, true))
        log_line(Level::warning, error.text);
    poll_.watch(0);
    pause_.start(100ms);
}

} // namespace vaiod
