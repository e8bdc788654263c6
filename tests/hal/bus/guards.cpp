// The inputs that guard a machine are read whatever else their bus has to do, and a write that is
// no longer wanted does not leave. The requests that the device received are the judge.

#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

const std::string door_read = "<1 2 0 1>";
const std::string motor_off = "<1 5 0 0>";
const std::string door = channel(0, 1, "discrete", 0, "name = 'door'");
const std::string machine = door + channel(1, 1, "coil", 0, output + "interlock = { door = 1 }");
// Writing 1 to channel 400 starts a part.
const std::string belt = sim_device + sim_output(400) + sim_input(401, 400) +
                         "[device.belt]\ndriver = 'track'\ntrigger = 'i401'\n";

// Each of these channels takes a request of its own. A channel's number is its address.
std::string scattered(unsigned count, std::string_view table, std::string_view keys = "") {
    std::string text;
    for (unsigned address = 20; address < 20 + 2 * count; address += 2)
        text += channel(address, 1, table, address, keys);
    return text;
}

std::string gate(std::string_view keys) {
    return fmt::format("{}track = 'belt'\nwhen = 'always'\nat = '1ms'\n{}", output, keys);
}

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}

    void start_motor(const std::string& channels, std::string_view timeout = "10s") {
        tell("set 1 d 0 1");
        serve("poll = '1ms'\n" + machine + channels, timeout);
        client->insist(1, 1);
        tell("pace 30");
    }
    void start_part() {
        client->set(400, 1);
        client->set(400, 0);
    }
    std::string requests_until(const std::string& last, unsigned times = 1) {
        std::string requests;
        wait_until([&] { return count(requests += tell("requests"), last) >= times; }, last);
        return requests;
    }

    // Opens the door at the worst moment, just after it was read. Returns the requests that come
    // between that read and the one that switches the motor off.
    std::string open_door() {
        tell("catch 1 2 0");
        wait_for_catch();
        tell("set 1 d 0 0");
        tell("requests");
        tell("release");
        const std::string requests = requests_until(motor_off);
        return requests.substr(0, requests.find(motor_off));
    }
    void check_door() {
        const std::string requests = open_door();
        BOOST_TEST(count(requests, "<") <= 3U, requests);
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_door_is_read_during_a_read_of_all_inputs, Modbus) {
    start_motor(scattered(100, "input"));
    client->send("I\n");
    requests_until("<1 4 24 1>");
    check_door();
}

BOOST_FIXTURE_TEST_CASE(each_further_guard_adds_two_requests, Modbus) {
    const std::string others =
        channel(2, 2, "discrete", 0, "name = 'lid'") +
        channel(3, 1, "discrete", 5, "name = 'hatch'") +
        channel(4, 1, "coil", 4, output + "interlock = {lid = 0, hatch = 0}");
    start_motor(others + scattered(100, "input"));
    client->send("I\n");
    requests_until("<1 4 24 1>");
    const std::string requests = open_door();
    BOOST_TEST(count(requests, "<") <= 7U, requests);
}

BOOST_FIXTURE_TEST_CASE(a_door_is_read_during_a_set_up, Modbus) {
    start_motor("");
    BOOST_TEST(daemon->reload(
        config("poll = '1ms'\n" + machine + scattered(100, "holding", output), "10s")));
    requests_until("<1 3 24 1>");
    check_door();
    tell("pace 0");
    client->wait_for_value(218, 0);
}

BOOST_FIXTURE_TEST_CASE(a_door_is_read_beside_an_overloaded_track, Modbus) {
    start_motor(scattered(3, "coil", gate("pulse = '20ms'")) + belt);
    std::string requests;
    const auto feed_until = [&](const auto& is_done) {
        wait_until(
            [&] {
                start_part();
                requests += tell("requests");
                return is_done();
            },
            "the requests");
    };
    feed_until([&] { return count(requests, "65280>") >= 4; });
    tell("catch 1 2 0");
    feed_until([&] { return tell("caught") == "True"; });
    tell("set 1 d 0 0");
    tell("requests");
    tell("release");
    requests.clear();
    feed_until([&] { return contains(requests, motor_off); });
    requests.resize(requests.find(motor_off));
    // Only the requests that end a pulse are added to the bound.
    BOOST_TEST(count(requests, "<") - count(requests, " 0>") <= 3U, requests);
    BOOST_TEST(count(requests, " 0>") <= 6U, requests);
}

BOOST_FIXTURE_TEST_CASE(a_trigger_has_every_second_request, Modbus) {
    serve("poll = '1ms'\n" + door + scattered(20, "input") +
              "[device.belt]\ndriver = 'track'\ntrigger = 'door'\n"
              "[channel.1]\ndevice = 'belt'\nfield = 'part'\n",
          "10s");
    client->wait_for_value(58, 0);
    tell("pace 10");
    tell("requests");
    client->send("I\n");
    std::string requests = requests_until("<1 4 58 1>");
    requests = requests.substr(0, requests.find("<1 4 58 1>")).substr(requests.find("<1 4 20 1>"));
    BOOST_TEST(count(requests, door_read) >= 19U, requests);
}

BOOST_FIXTURE_TEST_CASE(a_write_does_not_wait_for_the_read_back, Modbus) {
    serve(scattered(55, "coil", output), "10s");
    client->insist(128, 1);
    tell("catch 1 1 24");
    wait_for_catch();
    client->send("O 20 1\n");
    daemon->catch_up();
    tell("requests");
    tell("release");
    const std::string requests = requests_until("<1 5 20 65280>");
    BOOST_TEST(requests.starts_with("<1 5 20 65280>"), requests);
}

BOOST_FIXTURE_TEST_CASE(one_lost_reply_stops_no_machine, Modbus) {
    start_motor("", "500ms");
    tell("catch 1 2 0");
    wait_for_catch();
    tell("ignore 1 2");
    tell("requests");
    tell("release");
    requests_until(door_read);
    tell("heal");
    BOOST_TEST(!contains(requests_until(door_read, 3), motor_off));
    BOOST_TEST(daemon->status("io unit 1", "timeouts") == "1");
    BOOST_TEST(tell("get 1 c 0") == "1");
}

BOOST_FIXTURE_TEST_CASE(only_a_lost_reply_makes_a_gap_in_a_trigger, Modbus) {
    serve("poll = '1ms'\n" + door + channel(2, 1, "discrete", 5, "name = 'lid'") +
          channel(3, 1, "coil", 0, output + "interlock = { lid = 0 }") +
          "[device.belt]\ndriver = 'track'\ntrigger = 'door'\n"
          "[channel.1]\ndevice = 'belt'\nfield = 'part'\n");
    for (unsigned value = 0; value < 10; ++value)
        client->insist(3, value % 2);
    BOOST_TEST(daemon->status("belt", "missed") == "0");
    tell("catch 1 2 5");
    wait_for_catch();
    tell("ignore 1 2");
    tell("requests");
    tell("release");
    requests_until(door_read);
    tell("heal");
    wait_until([&] { return daemon->status("belt", "missed") == "1"; }, "the miss");
}

BOOST_FIXTURE_TEST_CASE(a_bit_is_not_written_if_the_door_opens_after_its_read, Modbus) {
    const std::string keys = "bit = 0\nverify = false\ninterlock = { i401 = 1 }";
    serve(channel(1, 1, "holding", 0, output + keys) + sim_device + sim_output(400) +
              sim_input(401, 400) + channel(2, 1, "discrete", 0),
          "10s");
    client->set(400, 1);
    client->insist(1, 0);
    // The idle check reads the same register, so the write's read must be the very next request.
    tell("catch 1 2 0");
    Client reader(*daemon);
    reader.send("I 2\n");
    wait_for_catch();
    Client writer(*daemon);
    writer.send("O 1 1\n");
    daemon->catch_up();
    tell("catch 1 3 0");
    tell("release");
    wait_for_catch();
    client->set(400, 0);
    daemon->catch_up();
    tell("release");
    CHECK_CONTAINS(writer.line(), "E ");
    client->wait_for_value(1, 0);
    BOOST_TEST(!contains(tell("requests"), "<1 6 0 1>"));
}

BOOST_FIXTURE_TEST_CASE(a_gate_is_not_written_past_its_tolerance, Modbus) {
    serve("pause = '300ms'\n" +
          channel(1, 1, "holding", 0, gate("bit = 0\npulse = '1s'\ntolerance = '100ms'")) + belt);
    client->insist(1, 0);
    start_part();
    wait_until([&] { return daemon->status("belt", "missed") == "1"; }, "the miss");
    BOOST_TEST(!contains(tell("requests"), "<1 6 0 1>"));
}

BOOST_FIXTURE_TEST_CASE(neighbouring_safe_values_share_a_request, Modbus) {
    std::string channels = "write_function = 'multiple'\n";
    for (unsigned address = 20; address < 148; ++address)
        channels += channel(address, 1, "coil", address, output);
    serve(channels, "10s");
    for (unsigned address = 20; address < 148; ++address)
        client->insist(address, 1);
    tell("requests");
    BOOST_TEST(daemon->stop() == 0);
    const std::string requests = tell("requests");
    BOOST_TEST(count(requests, "<1 15 ") == 1U, requests);
    CHECK_CONTAINS(requests, "<1 15 20 128>");
    BOOST_TEST(tell("get 1 c 147") == "0");
}

BOOST_FIXTURE_TEST_CASE(safe_values_go_alone_if_their_shared_request_is_refused, Modbus) {
    std::string channels = "write_function = 'multiple'\n";
    for (unsigned address = 0; address < 3; ++address)
        channels += channel(address, 1, "coil", address, output);
    tell("limit 1");
    serve(channels, "10s");
    for (unsigned address = 0; address < 3; ++address)
        client->insist(address, 1);
    BOOST_TEST(daemon->stop() == 0);
    for (unsigned address = 0; address < 3; ++address)
        BOOST_TEST(tell(fmt::format("get 1 c {}", address)) == "0");
}

BOOST_FIXTURE_TEST_CASE(a_bus_that_is_asked_too_much_says_so, Modbus) {
    start_motor("");
    daemon->wait_for_log("Could not read the inputs every 1ms");
    BOOST_TEST(std::stoi(daemon->status("io", "busy_percent")) >= 50);
    BOOST_TEST(tell("get 1 c 0") == "1");
}
