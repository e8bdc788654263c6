#pragma once

#include <optional>
#include <vector>

#include "client/lib/stream.h"

namespace vaiod::client {

// Which server to reach, and how. What is empty has its default.
struct Destination {
    std::string address;
    std::string password_file;
    std::string ca_file;
};

struct Reply {
    std::vector<std::string> lines;
    int code = 0; // of an error
    std::string error;

    // Takes the next line. True if that was the last.
    bool add(std::string_view line);
};

// A VAIO server, spoken to with calls that block. They throw if the connection fails.
class Remote {
public:
    // No reply is awaited for longer than `timeout` from now, or 5 s if that is more.
    explicit Remote(const Destination& server, std::optional<Duration> timeout = {});

    void send(const std::string& command);
    std::optional<std::string> read_line(Time deadline); // nothing when that comes first
    bool has_line() const;                               // read_line() would not wait

    Reply ask(const std::string& command);
    // The reply's lines. Throws on an error.
    std::vector<std::string> demand(const std::string& command);

    Stream& stream() { return stream_; } // to go on without this, right after the greeting

    // What to throw at a line that is not what VAIO allows here.
    Failure nonsense(std::string_view line) const;

private:
    Reply read_greeting();
    Reply read_reply(Time deadline = never);

    Time limit_; // of every reply
    Stream stream_;
    std::string input_;
    size_t taken_ = 0;
};

} // namespace vaiod::client
