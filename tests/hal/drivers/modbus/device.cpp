// The built daemon against pymodbus, over TCP and over a pty.

#include <csignal>
#include <deque>

#include "hal/drivers/modbus/client.h"
#include "tests/support/modbus.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

BOOST_AUTO_TEST_CASE(every_table_and_format_works) {
    for (const char* mode : {"tcp", "rtu", "rtu-echo"}) {
        Rig rig(mode);
        for (const char* value : {"d 0 1", "i 0 65535", "i 1 1", "i 2 2", "h 0 77", "c 0 1"})
            rig.tell(std::string("set 1 ") + value);
        rig.serve(channel(0, 1, "discrete", 0) + channel(1, 1, "input", 0) +
                  channel(2, 1, "input", 0, "signed = true") +
                  channel(3, 1, "input", 1, "bits = 32") +
                  channel(4, 1, "input", 1, "bits = 32\nword_order = 'little'") +
                  channel(5, 1, "coil", 0, output) + channel(6, 1, "holding", 0, output) +
                  channel(7, 1, "holding", 1, output + "bits = 32\nsigned = true") +
                  channel(8, 1, "holding", 3, output + "bits = 32\nword_order = 'little'") +
                  channel(9, 1, "coil", 0, "direction = 'input'"));
        Client& client = *rig.client;
        client.wait_for_value(0, 1);
        BOOST_TEST(client.get(1) == 65535U);
        BOOST_TEST(client.get(2) == 32767U);
        BOOST_TEST(client.get(3) == 0x1'0002U);
        BOOST_TEST(client.get(4) == 0x2'0001U);
        BOOST_TEST(client.get(6) == 77U); // a register is kept, and a coil is not
        rig.wait_for("1 c 0", "0");

        Client listener(*rig.daemon);
        listener.listen({9});
        client.set(5, 1);
        BOOST_TEST(listener.line() == "9 1");
        client.set(6, 40000);
        client.set(7, 0x8000'0000 - 2);
        client.set(8, 0x5'0006);
        std::string held;
        for (int address = 0; address < 5; ++address)
            held += rig.tell(fmt::format("get 1 h {}", address)) + ' ';
        BOOST_TEST(held == "40000 65535 65534 6 5 ");

        // An echo is no acknowledgement.
        rig.tell("ignore 1 6");
        if (mode == std::string_view("rtu-echo"))
            CHECK_CONTAINS(client.ask("O 6 1"), "E 5");
        rig.tell("heal");
        client.wait_for_value(0, 1);
        BOOST_TEST(rig.daemon->stop() == 0);
        BOOST_TEST(rig.tell("get 1 c 0") == "0");
        BOOST_TEST(rig.tell("get 1 h 0") == "40000");
    }
}

BOOST_AUTO_TEST_CASE(neighbours_share_a_request_and_a_refusal_faults_one_channel) {
    Rig rig("tcp");
    std::string channels = channel(0, 1, "coil", 13, output) + channel(1, 1, "holding", 13, output);
    for (unsigned address = 10; address < 230; ++address)
        if (address < 16 || address >= 100)
            channels += channel(address, 1, "input", address);
    rig.tell("set 1 i 14 7");
    rig.serve(channels);
    Client& client = *rig.client;
    client.wait_for_value(14, 7);
    CHECK_CONTAINS(rig.tell("requests"), "<1 4 100 125><1 4 225 5>");
    CHECK_CONTAINS(client.wait_for_fault(13), "input register 13 on 127.0.0.1");
    CHECK_CONTAINS(client.ask("O 0 1"), "no such address (exception 2)");
    CHECK_CONTAINS(client.ask("I 0"), "Could not write coil 13");
    CHECK_CONTAINS(client.ask("I 1"), "Could not read holding register 13");
    CHECK_CONTAINS(client.ask("O 1 1"), "Could not write holding register 13");

    Client listener(*rig.daemon);
    listener.listen({10, 11, 12, 13, 14, 15});
    for (int value = 1; value <= 3; ++value) {
        rig.tell(fmt::format("set 1 i 12 {}", value));
        BOOST_TEST(listener.line() == fmt::format("12 {}", value));
    }
    BOOST_TEST(!contains(rig.tell("requests"), "<1 4 10 6>"));
    BOOST_TEST(rig.daemon->status("io unit 1", "faults") == "0");
}

BOOST_AUTO_TEST_CASE(a_unit_that_is_late_silent_or_restarted_harms_no_other) {
    for (const char* mode : {"tcp", "rtu"}) {
        Rig rig(mode);
        rig.tell("set 1 i 0 11");
        rig.tell("set 2 i 0 22");
        rig.serve(channel(0, 1, "input", 0) + channel(1, 2, "input", 0) +
                      channel(2, 1, "holding", 5, output) +
                      channel(3, 1, "holding", 6, output + "verify = false") + online(4, 1),
                  "300ms");
        Client& client = *rig.client;
        client.wait_for_value(0, 11);
        client.wait_for_value(1, 22);
        rig.tell("delay 1");
        BOOST_TEST(client.get(0) == 11U);
        BOOST_TEST(client.get(1) == 22U);

        client.set(2, 5);
        client.set(3, 6);
        rig.tell("ignore 1");
        CHECK_CONTAINS(client.wait_for_fault(0), "no reply within 300ms");
        BOOST_TEST(client.get(4) == 0U);
        BOOST_TEST(client.get(1) == 22U);
        rig.tell("restart 1");
        rig.tell("heal");
        rig.wait_for("1 h 5", "5");
        rig.wait_for("1 h 6", "6");

        // A restart with no silence shows in an output that has been read back.
        rig.tell("requests");
        wait_until([&] { return contains(rig.tell("requests"), "<1 3 5 1>"); }, "a read-back");
        client.get(0);
        rig.tell("restart 1");
        rig.wait_for("1 h 5", "5");
        rig.wait_for("1 h 6", "6");
        rig.daemon->wait_for_log("the device has restarted");
        BOOST_TEST(rig.daemon->status("io unit 2", "faults") == "0");

        rig.server.signal(SIGKILL);
        client.wait_for_fault(1);
    }
}

BOOST_AUTO_TEST_CASE(a_cut_connection_returns_while_every_low_descriptor_is_taken) {
    Rig rig("tcp");
    rig.serve(channel(0, 0, "coil", 0, output + "verify = false") + online(1, 255) +
              online(2, 250) + channel(3, 9, "input", 0));
    rig.client->wait_for_value(1, 1);
    rig.client->wait_for_value(2, 1);
    rig.client->wait_for_reply("I 3", "(exception 11)");
    rig.client->set(0, 1);

    std::deque<Client> crowd;
    while (crowd.size() < 1023)
        crowd.emplace_back(*rig.daemon);
    rig.tell("restart 0");
    rig.tell("cut");
    rig.wait_for("0 c 0", "1");
}

BOOST_AUTO_TEST_CASE(a_link_with_no_units_is_watched) {
    for (const char* mode : {"tcp", "rtu"}) {
        Rig rig(mode);
        rig.serve("[channel.0]\ndevice = 'io'\nonline = true\n");
        rig.client->wait_for_value(0, 1);
        rig.server.signal(SIGKILL);
        rig.client->wait_for_value(0, 0);
    }
}

BOOST_AUTO_TEST_CASE(a_unit_may_lack_the_functions_that_write_one) {
    Rig rig("tcp");
    rig.tell("lack 5");
    rig.tell("lack 6");
    rig.serve(channel(0, 1, "coil", 0, output) + channel(1, 1, "holding", 0, output));
    rig.client->wait_for_value(1, 0);
    rig.client->set(0, 1);
    rig.client->set(1, 9);
    BOOST_TEST(rig.tell("get 1 c 0") == "1");
    BOOST_TEST(rig.tell("get 1 h 0") == "9");
}

BOOST_AUTO_TEST_CASE(the_client_writes_several_coils) {
    Rig rig("tcp");
    modbus::Client client(
        {.tcp = parse_endpoint(rig.route.substr(7, rig.route.size() - 8)), .timeout = 10s});
    BOOST_REQUIRE(!client.open());
    const std::vector<uint16_t> written{1, 0, 0, 1, 1, 0, 1, 0, 0, 1};
    std::vector<uint16_t> found(written.size());
    BOOST_TEST(!client.write(1, modbus::Write::coils, 20, written));
    BOOST_TEST(!client.read(1, modbus::Table::coil, 20, found));
    BOOST_TEST(found == written);
    BOOST_TEST(rig.tell("get 1 c 29") == "1");
    const Error refusal = client.write(1, modbus::Write::coils, 10, written);
    BOOST_CHECK(modbus::exception_of(refusal) == modbus::Exception::illegal_address);
}

BOOST_AUTO_TEST_CASE(mistakes_in_the_file_are_named) {
    const std::string found = mistakes(
        "[device.io]\ndriver = 'modbus'\nserial = '/dev/none'\nparity = 'mark'\n"
        "[device.net]\ndriver = 'modbus'\ntcp = '127.0.0.1'\nbaud = 9600\n" +
        channel(0, 1, "holding", 4, output + "bits = 32") + channel(1, 1, "holding", 5, output) +
        channel(2, 0, "input", 0) + channel(3, 1, "input", 65535, "bits = 32") +
        channel(4, 1, "discrete", 0, output) + channel(5, 1, "discrete", 0, "signed = true") +
        channel(6, 1, "input", 0, "bits = 8") + channel(7, 1, "input", 0, "word_order = 'big'"));
    for (const char* part :
         {"parity", "baud is for a serial line", "holding register 5 of unit 1", "1 to 255",
          "65534", "cannot be written", "signed is for registers", "16 or 32", "add bits = 32"})
        CHECK_CONTAINS(found, part);
    BOOST_TEST(count(found, "\n") == 9U, found);
}
