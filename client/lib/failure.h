#pragma once

#include <string>

namespace vaiod::client {

// These are the programs' exit statuses. Scripts depend on the numbers.
enum class Status { success = 0, refused = 1, usage = 2, unreachable = 3, timeout = 4 };

// A Failure is thrown to end the program with a message.
struct Failure {
    Status status;
    std::string text;
};

} // namespace vaiod::client
