#pragma once

#include <csignal>

#include <fmt/core.h>

#include "tests/support/tcp.h"

namespace vaiod::test {

// Debian's mosquitto on loopback. `more` is the rest of its configuration.
struct Mosquitto {
    explicit Mosquitto(const std::string& more = "") {
        write_file(folder / "conf",
                   fmt::format("user root\nper_listener_settings true\nset_tcp_nodelay true\n"
                               "log_type information\nconnection_messages false\n"
                               "listener {} 127.0.0.1\nallow_anonymous true\n{}\n",
                               port, more));
        start();
    }

    void start() {
        process.emplace(std::vector<std::string>{"/usr/sbin/mosquitto", "-c", folder / "conf"});
        process->errors->wait_for("running");
    }
    std::string url() const { return "mqtt://127.0.0.1:" + port; }
    std::vector<std::string> command(const char* program, std::vector<std::string> words) const {
        words.insert(words.begin(), {program, "-h", "127.0.0.1", "-p", port});
        return words;
    }

    Folder folder;
    std::string port = std::to_string(free_port());
    std::optional<Process> process;
};

// The built vaio-mqtt. At the end it must stop cleanly.
struct MqttBridge : Process {
    MqttBridge(const std::string& socket, const std::string& url,
               std::vector<std::string> words = {})
        : Process((words.insert(words.begin(), {built_path("vaio-mqtt"), "-s", socket, "--broker",
                                                url, "--id", "b"}),
                   words)) {}
    ~MqttBridge() {
        signal(SIGTERM);
        BOOST_TEST(wait() == 0, errors->pending());
    }
};

} // namespace vaiod::test
