#pragma once

#include <vector>

#include "client/ctl/verbs.h"
#include "client/lib/stream.h"

namespace vaiod::ctl {

struct Reply {
    std::vector<std::string> lines;
    int code = 0; // of an error
    std::string error;
};

// A VAIO server, spoken to with calls that block. They throw if the connection fails.
class Remote {
public:
    explicit Remote(const Options& options);

    void send(const std::string& command);
    std::optional<std::string> read_line(Time deadline); // nothing when that comes first
    bool has_line() const;                               // read_line() would not wait

    Reply ask(const std::string& command);
    // The reply's lines. Throws on an error.
    std::vector<std::string> demand(const std::string& command);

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

} // namespace vaiod::ctl
