// A read has an end, and gives what the device held after the command came.

#include "tests/support/dio.h"
#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"
#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::string box_config(const std::string& keys) {
    return "[device.box]\ndriver = 'dio'\ntimeout = '10s'\n" + keys +
           "[channel.0]\ndevice = 'box'\ndirection = 'input'\npoint = 1\n";
}

void check_answers_without_box(const Daemon& daemon) {
    const Time start = now();
    Client client(daemon);
    CHECK_CONTAINS(client.ask("I 0"), "E 5 ");
    for (const char* command : {"I", "A 0", "A"})
        client.ask(command);
    CHECK_CONTAINS(daemon.vaioctl({"list"}).output, "box");
    // The limit is well short of the device's timeout.
    BOOST_TEST((now() - start < 6s));
}

// Two clients ask for `channel` while the reply to an older request is held back.
void check_fresh(const Daemon& daemon, unsigned channel, uint32_t value,
                 const std::function<void()>& release) {
    Client clients[]{Client(daemon), Client(daemon)};
    for (Client& client : clients)
        client.send(fmt::format("I {}\n", channel));
    daemon.catch_up();
    release();
    for (Client& client : clients)
        BOOST_TEST(client.line() == fmt::format("{} {}", channel, value));
}

// Returns the commands that cause the older request: another client's read, or a listener's poll.
std::array<std::string, 2> older_commands(unsigned channel) {
    return {fmt::format("I {}\n", channel), fmt::format("A {}\nL\n", channel)};
}

} // namespace

BOOST_AUTO_TEST_CASE(a_box_that_is_not_connected_is_an_error_at_once) {
    for (const char* mode : {"listen_tcp", "tcp"}) {
        BOOST_TEST_INFO_SCOPE(mode);
        DioBox box(mode);
        box.unplug();
        const Daemon daemon(box_config(box.keys()));
        check_answers_without_box(daemon);
        box.plug();
        Client(daemon).wait_for_value(0, 0);
        box.unplug();
        check_answers_without_box(daemon);
    }
}

BOOST_AUTO_TEST_CASE(a_box_that_never_accepts_is_an_error_at_once) {
    const Result<Fd> listener = listen_tcp({"127.0.0.1"});
    BOOST_REQUIRE(listener && listen(listener->get(), 0) == 0);
    const Endpoint box{"127.0.0.1", port_of(*listener)};
    const Fd fills_the_queue = dial(box);
    check_answers_without_box(Daemon(box_config(fmt::format("tcp = '{}'\n", box.text()))));
}

BOOST_AUTO_TEST_CASE(an_older_modbus_request_answers_no_read) {
    pymodbus::Rig rig("tcp");
    rig.serve(pymodbus::channel(0, 1, "input", 0), "10s");
    rig.client->wait_for_value(0, 0);
    uint32_t value = 0;
    for (const std::string& command : older_commands(0)) {
        Client older(*rig.daemon);
        rig.tell("catch 1 4 0");
        older.send(command);
        rig.wait_for_catch();
        rig.tell(fmt::format("set 1 i 0 {}", ++value));
        check_fresh(*rig.daemon, 0, value, [&] { rig.tell("release"); });
    }
}

BOOST_AUTO_TEST_CASE(an_older_dio_request_answers_no_read) {
    for (const std::string& command : older_commands(0)) {
        DioBox box("tcp");
        std::string held;
        const Daemon daemon(box_config(box.keys()));
        Client older(daemon);
        older.wait_for_value(0, 0);
        box.passes = [&](unsigned) { return !held.empty() || (held = box.packet(2), false); };
        older.send(command);
        wait_until([&] { return !held.empty(); }, "a request");
        box.inputs = "011";
        check_fresh(daemon, 0, 1, [&] { box.send(held); });
    }
}

BOOST_AUTO_TEST_CASE(an_older_turag_request_answers_no_read) {
    namespace bench = turag::bench;
    for (const std::string& command : older_commands(0)) {
        bench::Bench line;
        turag::EmulatedDevice& device = line.devices.add({.address = 1});
        line.serve(bench::channel(
            0, fmt::format("address = 1\ntype = '{}'\nindex = 1", turag::type_names[bench::di])));
        line.client->wait_for_value(0, 0);
        line.spoil_reply = [&](bench::Frame& reply) {
            if (line.unasked.empty())
                line.unasked.swap(reply);
        };
        line.client->send(command);
        wait_until([&] { return !line.unasked.empty(); }, "a request");
        device.set(turag::Type::digital_in, 1, 1);
        check_fresh(*line.daemon, 0, 1, [&] {
            line.unasked_at = now();
            line.line->wake();
        });
    }
}

BOOST_AUTO_TEST_CASE(a_reload_that_flips_active_low_makes_no_edge) {
    const std::string rest = sim_device + sim_output(0) + sim_output(2) + sim_input(3, 2);
    Daemon daemon(rest + sim_input(1, 0, "edge = 'rising'"));
    Client listener(daemon);
    listener.listen({1, 3});
    BOOST_TEST(daemon.reload(rest + sim_input(1, 0, "edge = 'rising'\nactive_low = true")));
    Client client(daemon);
    BOOST_TEST(client.get(1) == 1U);
    client.set(2, 1);
    BOOST_TEST(listener.line() == "3 1");
    client.set(0, 1);
    client.set(0, 0);
    BOOST_TEST(listener.line() == "1 1");
}

BOOST_AUTO_TEST_CASE(a_reload_that_changes_a_serial_device_waits_for_its_own_lock) {
    pymodbus::Rig rig("rtu");
    const std::string input = pymodbus::channel(0, 1, "input", 0);
    rig.serve(input, "10s");
    Client listener(*rig.daemon);
    listener.listen({0});
    rig.tell("pace 20");
    for (int poll = 1; poll <= 12; ++poll) {
        rig.client->wait_for_value(0, 0);
        BOOST_TEST(
            rig.daemon->reload(rig.config(fmt::format("poll = '{}ms'\n{}", poll, input), "10s")));
    }
    rig.client->wait_for_value(0, 0);
    BOOST_TEST(!contains(rig.daemon->log(), "Could not"));
}
