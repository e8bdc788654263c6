#pragma once

#include <functional>
#include <vector>

#include "client/lib/remote.h"

// The main() of a program that runs beside the daemon.

namespace vaiod::client {

struct Flag {
    const char* name;
    const char* argument; // as the help shows it; null for none
    const char* help;
    std::function<void(const std::string&)> take;
};

inline auto store(std::string& place) {
    return [&place](const std::string& text) { place = text; };
}
inline auto store(bool& place) {
    return [&place](const std::string&) { place = true; };
}

struct Service {
    const char* name;
    const char* purpose;
    std::vector<Flag> flags; // besides those that say where the daemon is
    // Makes what it needs, and calls Loop::run(), which SIGTERM ends. It may throw a Failure.
    std::function<void(const Destination& server)> run;

    int main(int argc, char** argv);
};

} // namespace vaiod::client
