#include <random>

#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}
};

// Coils 0 and 1 of unit 1 exclude each other, and both need discrete input 0 of unit 2.
std::string motor(const std::string& more = "") {
    return channel(0, 1, "coil", 0,
                   output + "name = 'forward'\ninterlock = { reverse = 0, door = 1 }\n" + more) +
           channel(1, 1, "coil", 1,
                   output + "name = 'reverse'\ninterlock = { forward = 0, door = 1 }") +
           channel(2, 2, "discrete", 0, "name = 'door'");
}

} // namespace

BOOST_AUTO_TEST_CASE(an_output_goes_safe_names_the_cause_and_does_not_restart) {
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0) +
                        sim_output(2, "interlock = { I1 = 1 }"));
    Client client(daemon);
    BOOST_TEST(client.ask("O 2 1") == "E 3 Channel 2 is interlocked: i1 is 0");
    CHECK_CONTAINS(daemon.vaioctl({"list"}).output, "held: i1 is 0");
    client.set(2, 0);
    client.set(0, 1);
    client.set(2, 1);
    client.send("O 0 0\nO 0 1\n");
    client.take(2);
    BOOST_TEST(client.get(2) == 0U);
    CHECK_CONTAINS(daemon.log(), "going safe, since i1 is 0");
}

BOOST_AUTO_TEST_CASE(a_reload_that_adds_or_removes_one_acts_in_place) {
    const auto table = [](const char* keys) {
        return sim_device + sim_output(0) + sim_output(1, keys);
    };
    Daemon daemon(table(""));
    Client client(daemon);
    client.set(1, 1);
    daemon.reload(table("interlock = { o0 = 0 }"));
    BOOST_TEST(client.get(1) == 1U);
    daemon.reload(table("interlock = { o0 = 1 }"));
    BOOST_TEST(client.get(1) == 0U);
    daemon.reload(table(""));
    client.set(1, 1);
}

BOOST_FIXTURE_TEST_CASE(an_input_is_watched_with_no_client_and_counts_as_open_when_silent, Modbus) {
    for (const char* fault : {"set 2 d 0 0", "ignore 2"}) {
        tell("set 2 d 0 1");
        serve(motor(), "100ms");
        client->insist(0, 1);
        client.reset();
        tell(fault);
        wait_for("1 c 0", "0");
    }
}

BOOST_FIXTURE_TEST_CASE(a_write_in_flight_delayed_or_unanswered_excludes_the_other, Modbus) {
    tell("set 2 d 0 1");
    serve(motor(), "10s");
    client->insist(0, 1);
    client->set(0, 0);
    Client other(*daemon);
    tell("catch 1 5 0");
    client->send("O 0 1\n");
    wait_for_catch();
    CHECK_CONTAINS(other.ask("O 1 1"), "E 3 Channel 1 is interlocked: forward is about to be 1");
    tell("release");
    client->line();

    serve(motor("delay = '3600s'"));
    client->insist(0, 1);
    CHECK_CONTAINS(client->ask("O 1 1"), "forward is about to be 1");

    serve(motor(), "100ms");
    client->insist(0, 1);
    tell("ignore 1 5");
    CHECK_CONTAINS(client->ask("O 0 0"), "E 5");
    CHECK_CONTAINS(client->ask("O 1 1"), "E 3");
}

BOOST_FIXTURE_TEST_CASE(two_are_never_on_together_through_outages_and_reloads, Modbus) {
    std::mt19937 random(13);
    tell("set 2 d 0 1");
    serve(motor(), "50ms");
    Client writers[] = {Client(*daemon), Client(*daemon)};
    for (int step = 0; step < 300; ++step) {
        const unsigned choice = random() % 40;
        if (choice < 24)
            writers[choice % 2].send(fmt::format("O {} {}\n", random() % 2, random() % 2));
        else if (choice < 26)
            tell(choice == 24 ? "ignore 1" : "ignore 2");
        else if (choice < 29)
            tell(choice == 26 ? "cut" : choice == 27 ? "drop" : "swallow");
        else if (choice < 31)
            daemon->reload(
                config(motor(random() % 2 ? "delay = '3ms'" : ""), random() % 2 ? "50ms" : "60ms"));
        else
            tell("heal");
        let_pass(random() % 20 * 1ms);
    }
    tell("heal");
    client->insist(0, 0);
    client->insist(1, 1);
    BOOST_TEST(tell("most_coils_on") == "1");
}

BOOST_AUTO_TEST_CASE(mistakes_have_their_line) {
    const std::pair<const char*, const char*> cases[] = {
        {"interlock = { o9 = 1 }", "there is no channel o9"},
        {"interlock = { o1 = 1 }", "with itself"},
        {"interlock = { o2 = 1 }", "o2 goes up to 9"},
        {"interlock = { o0 = 2 }", "from 0 to 1"},
        {"interlock = 'o0'", "a table, such as"},
        {"interlock = { o0 = 1 }\nsafe = 'keep'", "interlock needs a safe value"},
    };
    for (const auto& [keys, text] : cases) {
        const std::string found = mistakes(sim_device + sim_output(1, keys) + sim_output(0) +
                                           sim_output(2, "range = [0, 9]"));
        CHECK_CONTAINS(found, text);
        BOOST_TEST((found.starts_with("7: ") && count(found, "\n") == 1U), found);
    }
}

BOOST_AUTO_TEST_CASE(two_whose_safe_values_exclude_each_other_are_a_mistake) {
    CHECK_CONTAINS(mistakes(sim_device + sim_output(0, "safe = 1\ninterlock = { o1 = 0 }") +
                            sim_output(1, "safe = 1\ninterlock = { o0 = 0 }")),
                   "each forbid the other's safe value");
}
