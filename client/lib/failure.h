#pragma once

#include <string>

namespace vaiod::client {

// The exit statuses. Scripts depend on them.
enum class Status { success = 0, refused = 1, usage = 2, unreachable = 3, timeout = 4 };

// Thrown to end the program with a message.
struct Failure {
    Status status;
    std::string text;
};

} // namespace vaiod::client
