#include "server/ctl/remote.h"

#include <utility>

#include <sys/stat.h>

#include "hal/error.h"
#include "proto/text.h"
#include "proto/vaio.h"
#include "server/paths.h"

namespace vaiod::ctl {
namespace {

std::string default_address() {
    if (const char* address = getenv("VAIO_SOCKET"); address && *address)
        return address;
    std::string system(default_socket);
    // Anyone can put a socket in /tmp, so only this user's own counts.
    struct stat demo {};
    if (access(system.c_str(), F_OK) < 0 && lstat(demo_socket().c_str(), &demo) == 0 &&
        demo.st_uid == getuid())
        return demo_socket();
    return system;
}

Fd connect_to(const std::string& path) {
    Fd socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    const sockaddr_un address = socket_address(path);
    if (path.size() > longest_socket_path)
        errno = ENAMETOOLONG;
    else if (connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) ==
             0)
        return socket;
    const Error error = os_failure("connect to {}", path);
    throw Failure{Status::unreachable,
                  error
                      .advise(error.code == EACCES
                                  ? "join the group that owns the socket"
                                  : "vaiod is not running there: start it, or give its address "
                                    "with -s")
                      .text};
}

} // namespace

Remote::Remote(std::string address)
    : address_(address.empty() ? default_address() : std::move(address)),
      socket_(connect_to(address_)) {
    const Reply greeting = read_reply();
    if (greeting.code)
        throw Failure{Status::unreachable, fmt::format("{}: {}", address_, greeting.error)};
    if (greeting.lines.empty() || !greeting.lines[0].starts_with("VAIO "))
        throw nonsense(greeting.lines.empty() ? "" : greeting.lines[0]);
}

void Remote::send(const std::string& command) {
    const std::string line = command + '\n';
    if (::send(socket_.get(), line.data(), line.size(), MSG_NOSIGNAL) < 0)
        throw Failure{Status::unreachable, os_failure("send to {}", address_).text};
}

bool Remote::has_line() const {
    return input_.find('\n', taken_) != std::string::npos;
}

std::string Remote::read_line() {
    while (!has_line()) {
        input_.erase(0, std::exchange(taken_, 0));
        if (input_.size() >= vaio::longest_line)
            throw nonsense(input_);
        char block[16384];
        const ssize_t size = recv(socket_.get(), block, sizeof block, 0);
        if (size <= 0)
            throw Failure{Status::unreachable, fmt::format("{} closed the connection", address_)};
        input_.append(block, static_cast<size_t>(size));
    }
    const size_t start = std::exchange(taken_, input_.find('\n', taken_) + 1);
    return input_.substr(start, taken_ - 1 - start);
}

Reply Remote::read_reply() {
    Reply reply;
    for (std::string line; !(line = read_line()).empty();) {
        if (!line.starts_with("E ")) {
            reply.lines.push_back(line);
            continue;
        }
        std::string_view text = std::string_view(line).substr(2);
        reply.code = parse_number<int>(take_until(text, ' ')).value_or(0);
        if (reply.code == 0)
            throw nonsense(line);
        reply.error = text.empty() ? fmt::format("Error {}", reply.code)
                                   : printable(text, vaio::longest_line);
        break;
    }
    return reply;
}

Reply Remote::ask(const std::string& command) {
    send(command);
    return read_reply();
}

std::vector<std::string> Remote::demand(const std::string& command) {
    Reply reply = ask(command);
    if (reply.code)
        throw Failure{Status::refused, reply.error};
    return std::move(reply.lines);
}

Failure Remote::nonsense(std::string_view line) const {
    return {Status::unreachable,
            fmt::format(R"({} does not speak VAIO: it sent "{}")", address_, printable(line, 60))};
}

} // namespace vaiod::ctl
