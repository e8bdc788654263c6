#pragma once

#include <vector>

#include "tests/support/stream.h"

namespace vaiod::test {

// A child process. One that still runs at the end is killed.
class Process : Pinned {
public:
    explicit Process(const std::vector<std::string>& arguments);
    ~Process();

    void signal(int number) const;
    void end_input();
    bool is_running();
    int wait(); // its exit status, or 128 plus the signal
    pid_t pid() const { return pid_; }

    std::optional<Stream> io; // standard input and output
    std::optional<Stream> errors;

private:
    pid_t pid_;
    std::optional<int> status_;
};

struct Outcome {
    int status;
    std::string output;
    std::string errors;
};

// Runs a program to its end.
Outcome run(const std::vector<std::string>& arguments, std::string_view input = "");

// Runs a shell command that must succeed, and returns its output, trimmed.
std::string shell(const std::string& command);

} // namespace vaiod::test
