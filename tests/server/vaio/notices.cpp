#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

BOOST_AUTO_TEST_CASE(a_listener_hears_of_outputs_other_edges_notes_and_reloads) {
    const std::string table = sim_device + sim_output(0, "pulse = '1ms'") +
                              sim_input(1, 0, "edge = 'rising'") + sim_output(2) +
                              sim_output(3, "interlock = { o2 = 0 }");
    Daemon daemon(table);
    Client listener(daemon);
    Client plain(daemon);
    CHECK_CONTAINS(listener.ask("+channels"), "safe=0\tpulse_us=1000\n");
    CHECK_CONTAINS(listener.ask("+channels"), "interlock=o2 = 0");
    CHECK_CONTAINS(listener.ask("+notices"), "realtime=");
    listener.listen({1});
    plain.listen({1});
    Client(daemon).set(0, 1);
    for (const char* part :
         {"1 1 ", "channel=0\tvalue=1", "channel=1\tvalue=0", "channel=0\tvalue=0"})
        CHECK_CONTAINS(listener.line(), part);
    Client(daemon).set(2, 1);
    listener.wait_for("channel=3\tvalue=0\tnote=held: o2 is 1");
    daemon.reload(table);
    listener.wait_for("notice=reload");
    BOOST_TEST(plain.ask("S") == "1 1");
}

BOOST_AUTO_TEST_CASE(a_listener_hears_of_a_fault_and_its_end) {
    Rig rig("tcp");
    rig.serve(channel(0, 1, "input", 0) + channel(1, 1, "coil", 0, output), "100ms");
    rig.client->wait_for_value(1, 0);
    rig.client->ask("+notices");
    rig.client->listen({0});
    rig.tell("ignore 1");
    rig.client->wait_for("channel=0\terror=io unit 1: Could not");
    rig.client->wait_for("channel=1\terror=io unit 1: Could not");
    rig.client->take(rig.client->pending().size());
    rig.tell("heal");
    rig.client->wait_for("channel=0\tvalue=0");
    rig.client->wait_for("channel=1\tvalue=0");
}

BOOST_AUTO_TEST_CASE(a_guarded_write_moves_no_other_output_and_none_late) {
    const auto table = [](unsigned lamp) {
        return fmt::format(
            "{}[channel]\n{} = {{ name = 'lamp', {} }}\n{} = {{ name = 'press', {} }}\n",
            sim_device, lamp, "device = 'sim', direction = 'output'", 1 - lamp,
            "device = 'sim', direction = 'output'");
    };
    Daemon daemon(table(0));
    Client client(daemon);
    const std::string channels = client.ask("+channels");
    const size_t start = channels.find("id=") + 3;
    const std::string id = channels.substr(start, channels.find('\t', start) - start);
    BOOST_TEST(client.ask("+write 0 1 " + id) == "");
    CHECK_CONTAINS(client.ask("+write 0 1 " + id + " 1"), "E 3 The write came too late");
    BOOST_TEST(client.ask("+write 0 0 " + id + " 1") == "");
    CHECK_CONTAINS(client.ask("+write 0 1"), "E 2");
    daemon.reload(table(1));
    CHECK_CONTAINS(client.ask("+write 0 1 " + id), "E 3 A reload has changed channel 0");
    BOOST_TEST(client.get(0) == 0U);
}
