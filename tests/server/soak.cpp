#include <deque>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// A sanitizer or an emulator is slow, and its own memory grows.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
const bool is_native = false;
#else
const bool is_native = !getenv("MESON_EXE_WRAPPER");
#endif

long private_kilobytes(const Daemon& daemon) {
    const std::string status = read_file(fmt::format("/proc/{}/status", daemon.process->pid()));
    return std::stol(status.substr(status.find("RssAnon:") + 8));
}

} // namespace

BOOST_AUTO_TEST_CASE(ten_million_events_reach_eight_listeners_through_reloads) {
    constexpr unsigned batch = 50'000;
    const unsigned batches = is_native ? 200 : 10;
    const std::string wide = "range = [0, 4294967295]";
    const std::string table = sim_device + sim_output(0, wide) + sim_input(1, 0, wide);
    Daemon daemon(table);
    Client writer(daemon);
    std::deque<Client> listeners;
    while (listeners.size() < 8)
        listeners.emplace_back(daemon).listen({1});

    std::optional<Client> stuck;
    long warm = 0;
    for (unsigned round = 0, value = 0; round < batches; ++round) {
        if (round % 5 == 0) {
            stuck.emplace(daemon).listen({1});
            stuck->set_reading(false);
        }
        std::string writes;
        std::string events;
        for (unsigned i = 0; i < batch; ++i) {
            const std::string number = std::to_string(++value);
            writes.append("O 0 ").append(number).push_back('\n');
            events.append("1 ").append(number).push_back('\n');
        }
        writer.send(writes);
        // The writer's commands are still running.
        BOOST_REQUIRE(daemon.reload(table + sim_output(2 + round % 7)));
        BOOST_REQUIRE(writer.take(batch) == std::string(batch, '\n'));
        for (Client& listener : listeners)
            BOOST_REQUIRE(listener.take(events.size()) == events);
        if (round % 5 == 4) {
            stuck->set_reading(true);
            BOOST_REQUIRE(stuck->rest().size() < 5 * events.size()); // it was sent away
        }
        if (round == batches / 10 + 4)
            warm = private_kilobytes(daemon);
    }
    for (Client& listener : listeners)
        BOOST_TEST(listener.ask("S") == "");
    CHECK_CONTAINS(daemon.log(), "it has not taken 65536 events");
    BOOST_TEST_MESSAGE("private memory: " << warm << " kB, then " << private_kilobytes(daemon));
    BOOST_TEST((!is_native || private_kilobytes(daemon) < warm + 2048));
}
