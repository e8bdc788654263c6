#pragma once

#include <fmt/core.h>

#include "tests/support/daemon.h"

// The built daemon against pymodbus, as device "io".

namespace vaiod::test::pymodbus {

inline const std::string output = "direction = 'output'\n";

inline std::string channel(unsigned number, unsigned unit, std::string_view table, unsigned address,
                           std::string_view more = "") {
    return fmt::format("[channel.{}]\ndevice = 'io'\nunit = {}\ntable = '{}'\naddress = {}\n{}\n",
                       number, unit, table, address, more);
}

inline std::string online(unsigned number, unsigned unit) {
    return fmt::format("[channel.{}]\ndevice = 'io'\nunit = {}\nonline = true\n", number, unit);
}

// `mode`, and the commands for tell(), are those of modbus_server.py.
struct Rig {
    explicit Rig(const char* mode)
        : server({"/usr/bin/python3", source_path("tests/support/modbus_server.py"), mode}),
          route(server.io->line()) {
        BOOST_TEST_MESSAGE(mode);
    }

    std::string config(const std::string& channels, std::string_view timeout = "500ms") const {
        return fmt::format("[device.io]\ndriver = 'modbus'\n{}\ntimeout = '{}'\n{}", route, timeout,
                           channels);
    }

    void serve(const std::string& channels, std::string_view timeout = "500ms") {
        daemon.emplace(config(channels, timeout));
        client.emplace(*daemon);
    }

    std::string tell(const std::string& command) {
        server.io->send(command + '\n');
        return server.io->line();
    }

    void wait_for(const std::string& place, const std::string& value) {
        wait_until([&] { return tell("get " + place) == value; }, place + " to be " + value);
    }

    // After "catch". Until "release", the daemon waits for that request's reply.
    void wait_for_catch() {
        wait_until([&] { return tell("caught") == "True"; }, "the request");
    }

    Process server;
    std::string route;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace vaiod::test::pymodbus
