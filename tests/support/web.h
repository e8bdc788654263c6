#pragma once

#include <csignal>

#include <fmt/core.h>

#include "tests/support/tcp.h"

namespace vaiod::test {

// The built vaio-web beside a daemon. At the end it must stop cleanly.
struct Web {
    explicit Web(const std::string& socket, std::vector<std::string> arguments = {}) {
        arguments.insert(arguments.begin(),
                         {built_path("vaio-web"), "-s", socket, "--listen", at.text()});
        process.emplace(arguments).errors->wait_for("Serving");
    }
    ~Web() {
        process->signal(SIGTERM);
        BOOST_TEST(process->wait() == 0, process->errors->pending());
    }

    // A stream whose head has come.
    std::unique_ptr<Stream> events(std::string_view query = "") const {
        auto stream = std::make_unique<Stream>(dial(at));
        stream->send(fmt::format("GET /api/events{} HTTP/1.1\r\nHost: localhost\r\n\r\n", query));
        stream->wait_for("\r\n\r\n");
        return stream;
    }

    Endpoint at{"127.0.0.1", free_port()};
    std::optional<Process> process;
};

} // namespace vaiod::test
