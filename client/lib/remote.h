#pragma once

#include <optional>
#include <vector>

#include "client/lib/stream.h"

namespace vaiod::client {

// A Destination says which server to reach, and how. An empty member stands for the default.
struct Destination {
    std::string address;
    std::string password_file;
    std::string ca_file;
};

struct Reply {
    std::vector<std::string> lines;
    // The code is VAIO's error number, or 0 for success.
    int code = 0;
    std::string error;

    // Adds the next line from the server. Returns true if that line ends the reply.
    bool add(std::string_view line);
};

// A Remote talks to a VAIO server with calls that block. They throw a Failure if the connection
// fails.
class Remote {
public:
    // Connects and logs in. With a `timeout`, every reply must come within that time from now, or
    // within 5 s if that is longer.
    explicit Remote(const Destination& server, std::optional<Duration> timeout = {});

    void send(const std::string& command);
    // Returns the next line, or nothing if the deadline or an interrupt comes first.
    std::optional<std::string> read_line(Time deadline);
    // Returns true if read_line() would not have to wait.
    bool has_line() const;

    // Sends a command and waits for its reply, which may be an error.
    Reply ask(const std::string& command);
    // Works like ask(), but returns only the reply's lines, and throws if the reply is an error.
    std::vector<std::string> ask_or_throw(const std::string& command);

    // A caller may take the stream away, but only before the first command.
    Stream& stream() { return stream_; }

    // Returns the Failure to throw when the server has sent a line that VAIO does not allow here.
    Failure protocol_failure(std::string_view line) const;

private:
    Reply read_greeting();
    Reply read_reply(Time deadline = never);

    // No reply is awaited past this time.
    Time reply_deadline_;
    Stream stream_;
    std::string input_;
    size_t taken_ = 0;
};

} // namespace vaiod::client
