#pragma once

#include <functional>
#include <vector>

#include "client/lib/remote.h"

// vaio-web and vaio-mqtt share this main(), which parses the options and sets up the loop.

namespace vaiod::client {

struct Flag {
    const char* name;
    // The help calls the flag's argument by this name. It is null if the flag takes none.
    const char* argument;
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
    // These are the program's own flags. main() adds those that say where the daemon is.
    std::vector<Flag> flags;
    // This function sets the program up and calls Loop::run(), which SIGTERM ends. It may throw a
    // Failure.
    std::function<void(const Destination& server)> run;

    int main(int argc, char** argv);
};

} // namespace vaiod::client
