#include "client/lib/remote.h"

#include <cstring>
#include <utility>

#include <sys/stat.h>

#include "hal/io/files.h"
#include "hal/io/paths.h"
#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod::client {
namespace {

constexpr Duration patience = 15s;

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

// The password never comes from the command line, which other users can read.
std::string find_password(const Destination& server, const std::string& address) {
    if (!server.password_file.empty()) {
        const Result<std::string> password = read_password(server.password_file);
        if (!password)
            throw Failure{Status::usage, password.error().text};
        return *password;
    }
    const char* given = getenv("VAIO_PASSWORD");
    std::string password = given ? std::string(given, strcspn(given, "\r\n")) : "";
    if (password.empty())
        throw Failure{Status::unreachable, address + " needs a password; give it with "
                                                     "--password-file, or in $VAIO_PASSWORD"};
    return password;
}

} // namespace

bool Reply::add(std::string_view line) {
    if (line.empty())
        return true;
    if (!line.starts_with("E ")) {
        lines.emplace_back(line);
        return false;
    }
    line.remove_prefix(2);
    code = parse_number<int>(take_until(line, ' ')).value_or(0);
    error = line.empty() ? fmt::format("Error {}", code) : printable(line, vaio::longest_line);
    return true;
}

Remote::Remote(const Destination& server, std::optional<Duration> timeout)
    : reply_deadline_(timeout ? now() + std::max<Duration>(*timeout, 5s) : never),
      stream_(server.address.empty() ? default_address() : server.address, server.ca_file) {
    constexpr int password_required = static_cast<int>(vaio::Code::authentication_required);
    Reply greeting = read_greeting();
    if (greeting.code == password_required) {
        send("C " + find_password(server, stream_.address()));
        greeting = read_reply(now() + patience);
    }
    if (greeting.code)
        throw Failure{Status::unreachable,
                      fmt::format("{}: {}", stream_.address(),
                                  greeting.code == password_required ? "The password is wrong"
                                                                     : greeting.error)};
    if (greeting.lines.empty() || !greeting.lines[0].starts_with("VAIO "))
        throw protocol_failure(greeting.lines.empty() ? "" : greeting.lines[0]);
}

// A listener with TLS waits for the client to speak first and then hangs up, so a missing greeting
// may mean that the address needs tls://.
Reply Remote::read_greeting() {
    try {
        return read_reply(now() + patience);
    } catch (Failure& failure) {
        if (input_.empty() && stream_.address().starts_with("tcp://"))
            failure.text = stream_.address() + " sent no greeting; if it has TLS, use tls://";
        throw;
    }
}

void Remote::send(const std::string& command) {
    stream_.send(command + '\n');
}

bool Remote::has_line() const {
    return input_.find('\n', taken_) != std::string::npos;
}

std::optional<std::string> Remote::read_line(Time deadline) {
    while (!has_line()) {
        input_.erase(0, std::exchange(taken_, 0));
        if (input_.size() >= vaio::longest_line)
            throw protocol_failure(input_);
        if (!stream_.receive(input_, deadline))
            return std::nullopt;
    }
    const size_t start = std::exchange(taken_, input_.find('\n', taken_) + 1);
    return input_.substr(start, taken_ - 1 - start);
}

Reply Remote::read_reply(Time deadline) {
    Reply reply;
    for (;;) {
        const std::optional<std::string> next = read_line(std::min(deadline, reply_deadline_));
        if (!next)
            throw Failure{Status::unreachable,
                          stream_.address() + " does not answer; see the server's log, as with "
                                              "journalctl -u vaiod"};
        if (!reply.add(*next))
            continue;
        if (reply.code == 0 && !next->empty())
            throw protocol_failure(*next);
        return reply;
    }
}

Reply Remote::ask(const std::string& command) {
    send(command);
    return read_reply();
}

std::vector<std::string> Remote::ask_or_throw(const std::string& command) {
    Reply reply = ask(command);
    if (reply.code)
        throw Failure{Status::refused, reply.error};
    return std::move(reply.lines);
}

Failure Remote::protocol_failure(std::string_view line) const {
    return {Status::unreachable, fmt::format(R"({} does not speak VAIO: it sent "{}")",
                                             stream_.address(), printable(line, 60))};
}

} // namespace vaiod::client
