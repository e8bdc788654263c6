// A safe value or a pulse's end overtakes all other work on a bus.

#include <csignal>
#include <thread>

#include <sys/socket.h>

#include "tests/support/modbus.h"
#include "tests/support/rio3.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

const std::string coil_on = "<1 5 0 65280>";
const std::string coil_off = "<1 5 0 0>";

std::string coil(const std::string& keys = "") {
    return channel(0, 1, "coil", 0, output + "verify = false\n" + keys);
}

// The rig has 120 registers that take a request each. A channel's number is its address.
std::string scattered(std::string_view table, std::string_view keys = "") {
    std::string text;
    for (unsigned address = 20; address < 260; address += 2)
        text += channel(address, 1, table, address, keys);
    return text;
}

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}

    // Adds a device whose coil shows when a stop has begun.
    void serve_with_witness(const std::string& channels) {
        serve(fmt::format("{}[device.witness]\ndriver = 'modbus'\n{}\ntimeout = '10s'\n"
                          "[channel.300]\ndevice = 'witness'\nunit = 250\ntable = 'coil'\n"
                          "address = 0\nverify = false\n{}",
                          channels, route, output),
              "10s");
        client->insist(300, 1);
    }
    void begin_stop() {
        daemon->process->signal(SIGTERM);
        wait_for("250 c 0", "0");
    }

    // Lets the caught request go, and returns those that follow it until the coil is off.
    std::string release() {
        tell("requests");
        tell("release");
        std::string requests;
        wait_until([&] { return contains(requests += tell("requests"), coil_off); }, coil_off);
        return requests;
    }
    void check_off_is_next() {
        const std::string requests = release();
        BOOST_TEST(requests.find("<1 ") == requests.find(coil_off), requests);
    }

    void leave(std::optional<Client>& writer) {
        writer.reset();
        daemon->wait_for_log("going safe");
        daemon->catch_up();
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_stop_interrupts_a_poll, Modbus) {
    serve_with_witness(coil() + scattered("input"));
    client->insist(0, 1);
    client->wait_for_value(258, 0);
    client->send("A\nL\n");
    tell("catch 1 4 40");
    wait_for_catch();
    begin_stop();
    check_off_is_next();
    BOOST_TEST(daemon->process->wait() == 0);
}

BOOST_FIXTURE_TEST_CASE(a_disconnect_interrupts_a_poll, Modbus) {
    serve(coil("safe_on_disconnect = true") + scattered("input"), "10s");
    std::optional<Client> writer(*daemon);
    writer->insist(0, 1);
    client->wait_for_value(258, 0);
    client->send("A\nL\n");
    tell("catch 1 4 40");
    wait_for_catch();
    leave(writer);
    check_off_is_next();
}

BOOST_FIXTURE_TEST_CASE(a_disconnect_interrupts_a_set_up, Modbus) {
    const std::string guarded = coil("safe_on_disconnect = true");
    serve(guarded, "10s");
    std::optional<Client> writer(*daemon);
    writer->insist(0, 1);
    tell("set 1 h 258 7");
    tell("catch 1 3 40");
    BOOST_TEST(daemon->reload(config(guarded + scattered("holding", output), "10s")));
    wait_for_catch();
    leave(writer);
    check_off_is_next();
    client->wait_for_value(258, 7);
}

BOOST_FIXTURE_TEST_CASE(a_reload_does_not_stretch_a_pulse, Modbus) {
    for (const std::string& registers : {scattered("holding", output), scattered("input")}) {
        const std::string channels = coil("pulse = '300ms'") + registers;
        tell("pace 0");
        serve(channels, "10s");
        client->wait_for_value(258, 0);
        client->wait_for_value(0, 0);
        tell("pace 30");
        client->set(0, 1);
        tell("requests");
        BOOST_TEST(daemon->reload(config(channels, "10s")));
        wait_for("1 c 0", "0");
        // Ten requests fit in the pulse, and all the registers take 120.
        const std::string requests = tell("requests");
        BOOST_TEST(count(requests.substr(0, requests.find(coil_off)), "<") < 60U);
    }
}

BOOST_FIXTURE_TEST_CASE(a_stop_withdraws_a_switch_on_that_is_queued, Modbus) {
    serve_with_witness(coil() + channel(1, 1, "input", 1));
    client->wait_for_value(0, 0);
    client->wait_for_value(1, 0);
    tell("catch 1 4 1");
    client->send("I 1\n");
    wait_for_catch();
    Client writer(*daemon);
    writer.send("O 0 1\n");
    daemon->catch_up();
    begin_stop();
    tell("release");
    BOOST_TEST(daemon->process->wait() == 0);
    BOOST_TEST(!contains(tell("requests"), coil_on));
}

BOOST_FIXTURE_TEST_CASE(a_disconnect_withdraws_a_switch_on_that_is_queued, Modbus) {
    serve(coil("safe_on_disconnect = true") + channel(1, 1, "input", 1), "10s");
    client->wait_for_value(0, 0);
    client->wait_for_value(1, 0);
    tell("catch 1 4 1");
    client->send("I 1\n");
    wait_for_catch();
    std::optional<Client> writer(*daemon);
    writer->send("O 0 1\n");
    daemon->catch_up();
    writer.reset();
    daemon->catch_up();
    tell("release");
    BOOST_TEST(client->take(5) == "1 0\n\n");
    client->get(1);
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(!contains(tell("requests"), coil_on));
}

BOOST_FIXTURE_TEST_CASE(an_owed_safe_value_lifts_back_off, Modbus) {
    serve(coil() + channel(1, 2, "coil", 0, output) + channel(2, 2, "input", 0));
    client->insist(0, 1);
    client->insist(1, 1);
    tell("ignore 2");
    client->wait_for_fault(2);
    tell("heal");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 1 c 0") == "0");
    BOOST_TEST(tell("get 2 c 0") == "0");
}

BOOST_AUTO_TEST_CASE(a_disconnect_interrupts_the_poll_of_a_rack) {
    // Each of the wide modules takes a request of its own.
    std::vector<Rio3Module> modules{{0x2328, 0, 1}};
    modules.resize(17, {0x5442, 252, 0});
    Rio3Rack rack(modules);
    std::string config = "[device.rack]\ndriver = 'rio3'\ntimeout = '10s'\n" + rack.listen() +
                         "[channel.0]\ndevice = 'rack'\nslot = 1\npoint = 0\n"
                         "safe_on_disconnect = true\n" +
                         output;
    for (size_t slot = 2; slot <= modules.size(); ++slot)
        config += fmt::format("[channel.{0}]\ndevice = 'rack'\nslot = {0}\npoint = 0\n"
                              "type = 'word'\ndirection = 'input'\n",
                              slot);
    const Daemon daemon(config);
    Client reader(daemon);
    reader.wait_for_value(17, 0);
    Client writer(daemon);
    writer.insist(0, 1);

    unsigned while_on = 0;
    rack.on_request = [&] {
        if (rack[1].outputs[0] != 0) {
            if (++while_on == 2)
                shutdown(writer.fd(), SHUT_RDWR);
            // The rack is slow to answer.
            std::this_thread::sleep_for(100ms);
        }
        return Rio3Rack::Cut::none;
    };
    reader.send("I\n");
    wait_until([&] { return rack[1].outputs[0] == 0; }, "the output to go off");
    rack.on_request = [] { return Rio3Rack::Cut::none; };
    // The rack's periodic check may come in between.
    BOOST_TEST(while_on < 12U);
}
