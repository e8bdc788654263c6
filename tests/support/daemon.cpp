#include "tests/support/daemon.h"

#include <csignal>
#include <iostream>

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod::test {

constexpr const char* listener = "\n[[listen]]\nunix = \"socket\"\n";

Daemon::Daemon(const std::string& config, const std::string& program) {
    write_file(file(), config + listener);
    process.emplace(std::vector<std::string>{program, "-c", file()});
    wait_for_log("Serving ");
}

Daemon::~Daemon() {
    // A crash, or a sanitizer's report at exit, fails whatever test it happens in.
    if (!std::uncaught_exceptions() && !process->errors->ended())
        BOOST_TEST(stop() == 0);
    else if (!std::uncaught_exceptions() && process->wait() != 128 + SIGKILL)
        BOOST_TEST(process->wait() == 0);
    if (!has_passed())
        std::cerr << "The daemon's log:\n" << log();
}

bool Daemon::reload(const std::string& config) {
    write_file(file(), config + listener);
    const size_t start = log().size();
    const auto says = [&](std::string_view part) { return contains(log().substr(start), part); };
    process->signal(SIGHUP);
    wait_until([&] { return says("Reloaded") || says("Could not reload"); }, "the reload");
    return says("Reloaded");
}

void Daemon::catch_up() const {
    Client(*this).ask("Q");
}

int Daemon::stop() {
    process->signal(SIGTERM);
    return process->wait();
}

Outcome Daemon::vaioctl(std::vector<std::string> arguments) const {
    arguments.insert(arguments.begin(), {built_path("vaioctl"), "-s", socket()});
    return run(arguments);
}

std::string Daemon::status(std::string_view node, std::string_view field) const {
    const std::string reply = Client(*this).ask("+status");
    for (std::string_view lines = reply; !lines.empty();) {
        std::string_view line = take_until(lines, '\n');
        if (take_until(line, '\t') != fmt::format("name={}", node))
            continue;
        while (!line.empty())
            if (std::string_view pair = take_until(line, '\t'); take_until(pair, '=') == field)
                return std::string(pair);
    }
    return "";
}

std::string mistakes(const std::string& config) {
    const Folder folder;
    const std::string file = folder / "vaiod.toml";
    write_file(file, config);
    Outcome outcome = run({built_path("vaiod"), "--check", "-c", file});
    BOOST_TEST(outcome.status == (outcome.errors.empty() ? 0 : 1), outcome.errors);
    for (size_t at = 0; (at = outcome.errors.find(file + ':', at)) != std::string::npos;)
        outcome.errors.erase(at, file.size() + 1);
    return outcome.errors;
}

Fd connect_to(const std::string& socket) {
    Fd connection(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    sockaddr_un address{.sun_family = AF_UNIX};
    socket.copy(address.sun_path, sizeof address.sun_path - 1);
    if (connect(connection.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) < 0)
        BOOST_FAIL("could not connect to " << socket << ": " << strerror(errno));
    return connection;
}

Client::Client(Fd connection) : Stream(std::move(connection)) {
    BOOST_TEST_REQUIRE(take(vaio::greeting.size()) == vaio::greeting);
}

std::string Client::ask(std::string_view command) {
    send(std::string(command) + '\n');
    std::string reply = line();
    if (reply.empty() || reply.starts_with("E "))
        return reply;
    for (std::string next; !(next = line()).empty();)
        reply += '\n' + next;
    return reply;
}

uint32_t Client::get(unsigned channel) {
    const std::string reply = ask(fmt::format("I {}", channel));
    const auto reading = vaio::parse_reading(reply);
    if (!reading || reading->channel != channel)
        BOOST_FAIL("I " << channel << " gave " << reply);
    return reading->value;
}

void Client::set(unsigned channel, uint32_t value) {
    const std::string reply = ask(fmt::format("O {} {}", channel, value));
    BOOST_TEST_REQUIRE(reply.empty(), "O " << channel << ' ' << value << " gave " << reply);
}

void Client::listen(std::initializer_list<unsigned> channels) {
    for (unsigned channel : channels)
        BOOST_TEST_REQUIRE(ask(fmt::format("A {}", channel)) == "");
    send("L\n");
}

void Client::wait_for_value(unsigned channel, uint32_t value) {
    const std::string wanted = fmt::format("{} {}", channel, value);
    wait_until([&] { return ask(fmt::format("I {}", channel)) == wanted; }, "the reply " + wanted);
}

std::string Client::wait_for_fault(unsigned channel) {
    std::string reply;
    wait_until([&] { return (reply = ask(fmt::format("I {}", channel))).starts_with("E 5 "); },
               fmt::format("a fault on channel {}", channel));
    return reply;
}

void Client::wait_for_reply(std::string_view command, std::string_view part) {
    wait_until([&] { return contains(ask(command), part) || (let_pass(2ms), false); }, part);
}

void Client::insist(unsigned channel, uint32_t value) {
    const std::string command = fmt::format("O {} {}", channel, value);
    wait_until([&] { return ask(command).empty() || (let_pass(2ms), false); }, command);
}

} // namespace vaiod::test
