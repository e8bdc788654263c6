#pragma once

#include "tests/support/process.h"
#include "tests/support/test.h"

namespace vaiod::test {

// The built vaiod, serving `config` on a socket of its own. At the end it must stop cleanly.
class Daemon : Pinned {
public:
    explicit Daemon(const std::string& config, const std::string& program = built_path("vaiod"));
    ~Daemon();

    std::string socket() const { return folder / "socket"; }
    std::string file() const { return folder / "vaiod.toml"; }
    std::string_view log() const { return process->errors->pending(); }
    void wait_for_log(std::string_view part) { process->errors->wait_for(part); }
    // Replaces the configuration, and waits for the outcome. False if it was refused.
    bool reload(const std::string& config);
    // Returns once the daemon has dealt with what reached it before.
    void catch_up() const;
    int stop(); // by SIGTERM; returns the exit status

    Outcome vaioctl(std::vector<std::string> arguments) const;
    // A field that `vaioctl status` shows of a node, such as ("arduino unit 1", "timeouts").
    // Empty if there is none.
    std::string status(std::string_view node, std::string_view field) const;

    Folder folder;
    std::optional<Process> process;
};

// What `vaiod --check` finds wrong with `config`, a line each as "LINE: TEXT". Empty if nothing.
std::string mistakes(const std::string& config);

Fd connect_to(const std::string& socket);

// A VAIO client that has been greeted.
class Client : public Stream {
public:
    explicit Client(const Daemon& daemon) : Client(connect_to(daemon.socket())) {}
    explicit Client(Fd connection);

    // The reply without its last line ends: "" for an acknowledgement, "3 1", "E 5 ...".
    std::string ask(std::string_view command);

    // These fail the test on an error reply.
    uint32_t get(unsigned channel);
    void set(unsigned channel, uint32_t value);
    void listen(std::initializer_list<unsigned> channels); // then line() gives events: "3 1"

    // These ask until it is so.
    void wait_for_value(unsigned channel, uint32_t value);
    std::string wait_for_fault(unsigned channel); // returns the error line
    void wait_for_reply(std::string_view command, std::string_view part);
    void insist(unsigned channel, uint32_t value); // until the write is acknowledged
};

} // namespace vaiod::test
