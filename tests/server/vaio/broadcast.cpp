// Events reach many clients in slices, and each client still sees them in order with its replies.

#include <deque>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string table = sim_device + sim_output(0) + sim_input(1, 0);

struct Crowd {
    Crowd() {
        while (listeners.size() < 300)
            listeners.emplace_back(daemon).listen({1});
    }

    Daemon daemon{table};
    std::deque<Client> listeners;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_client_gets_the_events_between_its_add_and_its_remove, Crowd) {
    Client client(daemon);
    client.send("O 0 1\nA 1\nO 0 0\nO 0 1\nR 1\nO 0 0\nL\nS\nX\n");
    BOOST_TEST(client.rest() == "\n\n\n\n\n\n1 0\n1 1\n\n");
    for (Client& listener : listeners)
        BOOST_TEST_REQUIRE(listener.take(16) == "1 1\n1 0\n1 1\n1 0\n");
}

BOOST_FIXTURE_TEST_CASE(listeners_that_leave_during_a_flood_cost_the_others_no_event, Crowd) {
    std::string commands;
    std::string events;
    for (int i = 0; i < 200; ++i) {
        commands += "O 0 1\nO 0 0\n";
        events += "1 1\n1 0\n";
    }
    Client writer(daemon);
    writer.send(commands);
    for (; !listeners.empty(); listeners.pop_front()) {
        const size_t size = listeners.size() > 150 ? 4 : events.size();
        BOOST_TEST_REQUIRE(listeners.front().take(size) == events.substr(0, size));
    }
}

// The interlock on a fast wave makes notices about the output, whose device is away.
BOOST_AUTO_TEST_CASE(notices_may_wait_while_a_reload_replaces_their_channel) {
    const std::string wave = sim_device +
                             "[channel.2]\nname = 'wave'\ndevice = 'sim'\ndirection = 'input'\n"
                             "wave = 'square'\nperiod = '1ms'\n";
    const auto absent = [](int chip) {
        return fmt::format(
            "[device.pins]\ndriver = 'gpio'\nchip = 'absent{}'\n[channel.3]\ndevice = "
            "'pins'\nline = 0\ndirection = 'output'\ninterlock = {{ wave = 1 }}\n",
            chip);
    };
    Daemon daemon(wave + absent(1) + sim_output(0) + sim_input(1, 0));
    std::deque<Client> listeners;
    while (listeners.size() < 200)
        listeners.emplace_back(daemon).ask("+notices\nA 1");
    for (Client& listener : listeners)
        listener.send("L\n");
    listeners.back().wait_for("notice=fault");
    BOOST_TEST(daemon.reload(wave + absent(2)));
}

BOOST_AUTO_TEST_CASE(a_reload_that_replaces_thousands_of_channels_keeps_their_listeners) {
    std::string config = sim_device;
    for (unsigned number = 0; number < 4000; number += 2)
        config += sim_output(number) + sim_input(number + 1, number);
    Daemon daemon(config);
    Client writer(daemon);
    writer.set(3998, 1);
    Client listener(daemon);
    listener.listen({1, 3999});
    BOOST_TEST(daemon.reload(config.replace(config.find("device.sim"), 10, "device.SIM")));
    BOOST_TEST(listener.line() == "3999 0");
    writer.set(0, 1);
    writer.set(3998, 1);
    BOOST_TEST(listener.line() == "1 1");
    BOOST_TEST(listener.line() == "3999 1");
}
