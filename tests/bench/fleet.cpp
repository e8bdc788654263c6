// 50 daemons with their bridges on one broker. It runs on the host, in real time.

#include <deque>

#include "proto/text.h"
#include "tests/bench/bench.h"
#include "tests/support/mqtt.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

constexpr unsigned boards = 50;
constexpr unsigned rounds = 400;

struct Board {
    Board(const Mosquitto& broker, unsigned number)
        : bridge(daemon.socket(), broker.url(), {"--id", std::to_string(number)}) {
        bridge.errors->wait_for("Connected");
    }

    Daemon daemon{filler(34)};
    Wire wire{connect_to(daemon.socket())};
    MqttBridge bridge;
};

} // namespace

BOOST_AUTO_TEST_CASE(fleet) {
    const Mosquitto broker("max_queued_messages 0");
    std::deque<Board> fleet;
    while (fleet.size() < boards)
        fleet.emplace_back(broker, fleet.size());
    Process heard(
        broker.command("mosquitto_sub", {"-t", "vaio/+/i3/state", "-t", "vaio/+/i5/state", "-v"}));
    for (unsigned retained = 0; retained < 2 * boards; ++retained)
        heard.io->line();

    Client direct(fleet.front().daemon);
    direct.listen({5});
    const auto time_events = [&](Stream& listener) {
        return measure(500, [&](unsigned i) {
            fleet.front().wire.ask(i % 2 ? "O 4 0\n" : "O 4 1\n");
            listener.line();
        });
    };
    Samples bridged = time_events(*heard.io);
    direct.ask("S");
    direct.send("L\n");
    fleet.front().bridge.signal(SIGSTOP);
    const double added = bridged.median() - time_events(direct).median();
    fleet.front().bridge.signal(SIGCONT);
    row("`vaio-mqtt`: added delay from an input to a subscriber", "", true,
        fmt::format("{:.0f} µs", added));

    // Each write changes an output and an input, which are two messages.
    const Time start = now();
    for (unsigned round = 0; round < rounds; ++round) {
        for (const Board& board : fleet)
            board.wire.ask(round % 2 ? "O 2 0\n" : "O 2 1\n");
        for (unsigned left = boards; left > 0;)
            left -= contains(heard.io->line(), "/i3/");
    }
    const double rate = 2 * boards * rounds / std::chrono::duration<double>(now() - start).count();
    row("50 boards on one broker", "", true, fmt::format("{:.0f} events a second", rate));

    double largest = 0;
    for (const Board& board : fleet) {
        board.wire.ask("O 2 1\n");
        largest = std::max(largest, private_megabytes(board.bridge));
    }
    row("Private memory of a bridge, 32 channels", "≤ 3 MB", largest <= 3,
        fmt::format("{:.2f} MB", largest));
    const auto states = broker.command("mosquitto_sub", {"-t", "vaio/+/+/state", "-v", "-W", "2"});
    let_pass(1s);
    const std::string kept = run(states).output;
    const bool is_right = count(kept, "/o2/state 1") == boards &&
                          count(kept, "/i3/state 1") == boards &&
                          count(kept, "state 0") == 30 * boards;
    row("Retained states at the end", "all right", is_right,
        is_right ? "all 1600" : "some are wrong");
}
