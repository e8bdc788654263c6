// What keeps a guarded machine right when its devices are slow.

#include <deque>

#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

BOOST_AUTO_TEST_CASE(a_reading_past_its_max_age_trips_an_interlock_before_any_timeout) {
    Rig rig("tcp");
    rig.tell("set 1 d 0 1");
    rig.serve(channel(0, 1, "discrete", 0, "name = 'door'\nmax_age = '1s'") + sim_device +
                  sim_output(1, "interlock = { door = 1 }"),
              "10s");
    rig.client->insist(1, 1);
    rig.tell("catch 1 2 0");
    rig.wait_for_catch();
    rig.client->wait_for_value(1, 0);
    rig.daemon->wait_for_log("which is too old");
    BOOST_TEST(rig.daemon->status("io unit 1", "state") == "up");
    BOOST_TEST(std::stoi(rig.daemon->status("io", "oldest_guard_ms")) >= 1000);
    rig.tell("release");
    rig.client->insist(1, 1);
}

BOOST_AUTO_TEST_CASE(a_clients_safe_value_overtakes_the_writes_that_wait) {
    Rig rig("tcp");
    rig.serve(channel(0, 1, "coil", 0, output), "10s");
    rig.client->wait_for_value(0, 0);
    rig.tell("requests");
    rig.tell("catch 1 5 0");
    std::deque<Client> writers;
    while (writers.size() < 10)
        writers.emplace_back(*rig.daemon).send("O 0 1\n");
    rig.wait_for_catch();
    rig.daemon->catch_up();
    rig.client->send("O 0 0\n");
    CHECK_CONTAINS(writers.back().line(), "went safe before this was written");
    rig.tell("release");
    BOOST_TEST(rig.client->line() == "");
    const std::string requests = rig.tell("requests");
    BOOST_TEST(count(requests, "<1 5 0 65280>") == 1U, requests);
    BOOST_TEST(count(requests, "<1 5 0 0>") == 1U, requests);
}

BOOST_AUTO_TEST_CASE(a_delayed_write_of_what_an_output_holds_trips_nothing) {
    const Daemon daemon(sim_device + sim_output(0, "interlock = { o1 = 0 }") +
                        sim_output(1, "delay = '3600s'\ninterlock = { o0 = 0 }"));
    Client client(daemon);
    client.set(0, 1);
    client.set(1, 0);
    daemon.catch_up();
    BOOST_TEST(client.get(0) == 1U);
}

BOOST_AUTO_TEST_CASE(an_output_that_would_trip_its_own_interlock_gets_a_warning) {
    const Daemon daemon(sim_device + sim_output(0, "interlock = { o1 = 0 }") +
                        sim_output(1, "safe = 1\ninterlock = { o0 = 0 }"));
    BOOST_TEST(count(daemon.log(), "warning: switching this output on makes channel 1 go safe") ==
               1U);
}

BOOST_AUTO_TEST_CASE(an_unattended_output_takes_a_new_safe_value) {
    const auto table = [](int safe) {
        return sim_device +
               sim_output(0, fmt::format("range = [0, 999]\nsafe_after = '1s'\nsafe = {}", safe));
    };
    Daemon daemon(table(500));
    BOOST_TEST(daemon.reload(table(0)));
    Client(daemon).wait_for_value(0, 0);
}

BOOST_AUTO_TEST_CASE(an_outputs_id_changes_with_the_keys_of_its_device) {
    const auto table = [](int port) {
        return fmt::format("[device.io]\ndriver = 'modbus'\nserial = 'absent{}'\n", port) +
               channel(0, 1, "coil", 0, output);
    };
    Daemon daemon(table(1));
    const std::string before = Client(daemon).ask("+channels");
    BOOST_TEST(daemon.reload(table(2)));
    const std::string id = before.substr(before.find("\tid=") + 4);
    CHECK_CONTAINS(Client(daemon).ask("+write 0 1 " + id.substr(0, id.find('\t'))),
                   "A reload has changed");
}
