// Devices that are only nearly right, and numbers that are not one whole register.

#include "tests/support/modbus.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}

    std::string inputs(unsigned first, unsigned count) {
        std::string text;
        for (unsigned address = first; address < first + count; ++address)
            text += channel(address, 1, "input", address);
        return text;
    }
    // The requests of a read of all inputs.
    std::string requests_of_a_read() {
        tell("requests");
        client->ask("I");
        return tell("requests");
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_register_that_clears_is_read_for_clients_alone, Modbus) {
    tell("clear 0");
    for (const std::string& more : {std::string(), channel(1, 1, "coil", 0, output)}) {
        tell("set 1 i 0 7");
        tell("requests");
        serve("poll = '60s'\n" + channel(0, 1, "input", 0) + more);
        let_pass(800ms);
        BOOST_TEST(!contains(tell("requests"), "<1 4"));
        BOOST_TEST(client->get(0) == 7U);
    }
}

BOOST_FIXTURE_TEST_CASE(the_keep_alive_spares_input_registers, Modbus) {
    serve(channel(0, 1, "input", 0) + channel(1, 1, "discrete", 0));
    client->wait_for_value(0, 0);
    tell("requests");
    std::string requests;
    wait_until([&] { return count(requests += tell("requests"), "<1 2 0 1>") >= 2; },
               "keep-alives");
    BOOST_TEST(!contains(requests, "<1 4"));
}

BOOST_AUTO_TEST_CASE(an_address_with_no_reply_fails_alone) {
    for (const char* mode : {"tcp", "rtu"}) {
        Rig rig(mode);
        std::string channels = channel(9, 1, "holding", 100, output + "safe = 0");
        for (unsigned number = 0; number < 6; ++number)
            channels += channel(number, 1, "input", number < 5 ? number : 200);
        for (const char* command : {"mute 0", "mute 3", "mute 200", "set 1 i 4 44", "set 1 i 3 33"})
            rig.tell(command);
        rig.serve(channels, "100ms");
        rig.client->wait_for_value(4, 44);
        rig.client->set(9, 1);
        for (const unsigned number : {0, 3, 5})
            CHECK_CONTAINS(rig.client->wait_for_fault(number), "check the address");
        BOOST_TEST(rig.client->get(1) == 0U);
        BOOST_TEST(rig.daemon->status("io unit 1", "faults") == "0");
        rig.tell("heal");
        rig.client->wait_for_value(3, 33);
    }
}

BOOST_FIXTURE_TEST_CASE(an_address_may_fall_silent_in_the_middle_of_the_work, Modbus) {
    serve(inputs(20, 8) + channel(0, 1, "coil", 0, output), "100ms");
    client->insist(0, 1);
    Client listener(*daemon);
    listener.listen({20, 21, 22, 23, 24, 25, 26, 27});
    tell("mute 25");
    daemon->wait_for_log("check the address");
    tell("set 1 i 26 1");
    BOOST_TEST(listener.line() == "26 1");
    BOOST_TEST(daemon->status("io unit 1", "faults") == "0");
    tell("heal");
    wait_until([&] { return contains(tell("requests"), "<1 4 20 8>"); }, "one request for all");
}

BOOST_AUTO_TEST_CASE(a_unit_that_ignores_reads_is_written) {
    for (const char* mode : {"tcp", "rtu", "rtu-echo"}) {
        for (const char* keys : {"", "safe = 3"}) {
            Rig rig(mode);
            rig.tell("ignore 1 3");
            rig.serve(channel(0, 1, "holding", 0, output + keys), "100ms");
            if (*keys)
                rig.wait_for("1 h 0", "3");
            else
                rig.daemon->wait_for_log("no reply");
            rig.client->wait_for_reply("I 0", *keys ? "0 3" : "E 5");
            for (const unsigned value : {5, 6}) {
                rig.client->set(0, value);
                BOOST_TEST(rig.tell("get 1 h 0") == std::to_string(value));
                wait_until([&] { return rig.daemon->status("io unit 1", "state") == "up"; }, "up");
            }
            BOOST_TEST(rig.daemon->stop() == 0);
            BOOST_TEST(rig.tell("get 1 h 0") == (*keys ? "3" : "6"));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_gateway_that_closes_after_each_reply_is_not_waited_for) {
    Rig rig("rtu-tcp");
    rig.tell("one_shot");
    rig.serve("framing = 'rtu'\n" + channel(0, 1, "holding", 0, output), "10s");
    std::string writes;
    for (unsigned value = 1; value <= 100; ++value)
        writes += fmt::format("O 0 {}\n", value);
    rig.client->wait_for_value(0, 0);
    rig.client->send(writes);
    BOOST_TEST(rig.client->take(100) == std::string(100, '\n'));
}

BOOST_FIXTURE_TEST_CASE(a_server_may_close_after_each_reply, Modbus) {
    tell("one_shot");
    serve(channel(0, 1, "input", 0) + channel(1, 1, "coil", 0, output));
    for (unsigned value = 1; value < 30; ++value) {
        tell(fmt::format("set 1 i 0 {}", value));
        client->set(1, value % 2);
        BOOST_TEST(client->get(0) == value);
    }
    BOOST_TEST(count(daemon->log(), "\n") == 1U, daemon->log());
}

BOOST_FIXTURE_TEST_CASE(a_passing_exception_leaves_no_trace, Modbus) {
    serve(inputs(20, 40));
    client->wait_for_value(20, 0);
    tell("refuse 4");
    BOOST_TEST(client->ask("I") == "");
    tell("heal");
    client->wait_for_reply("I", "59 0");
    // If it ended in the middle of a read, the first addresses are asked alone once more.
    requests_of_a_read();
    BOOST_TEST(count(requests_of_a_read(), "<1 4 20 40>") == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_limit_on_the_length_of_a_read_is_learnt, Modbus) {
    tell("limit 16");
    serve(inputs(20, 40));
    client->wait_for_reply("I", "59 0");
    requests_of_a_read();
    requests_of_a_read();
    CHECK_CONTAINS(requests_of_a_read(), "<1 4 20 10><1 4 30 10><1 4 40 10><1 4 50 10>");
}

BOOST_FIXTURE_TEST_CASE(write_function_chooses_how_to_write, Modbus) {
    tell("ignore 1 5");
    tell("ignore 1 6");
    serve("write_function = 'multiple'\n" + channel(0, 1, "coil", 0, output) +
              channel(1, 1, "holding", 0, output) +
              channel(2, 1, "holding", 1, output + "write_function = 'single'"),
          "200ms");
    client->insist(0, 1);
    client->set(1, 9);
    BOOST_TEST(tell("get 1 c 0") + tell("get 1 h 0") == "19");
    CHECK_CONTAINS(client->ask("O 2 1"), R"(write_function = "multiple")");
}

BOOST_FIXTURE_TEST_CASE(a_deaf_device_gets_its_pauses, Modbus) {
    tell("deaf 20 300");
    serve("pause = '25ms'\nconnect_pause = '600ms'\n" + channel(0, 1, "input", 0) +
          channel(1, 1, "coil", 0, output));
    client->insist(1, 1);
    for (int round = 0; round < 5; ++round)
        BOOST_TEST(client->get(0) == 0U);
    BOOST_TEST(daemon->status("io unit 1", "timeouts") == "");
}

BOOST_FIXTURE_TEST_CASE(floats_count_in_steps_of_their_resolution, Modbus) {
    const std::string real = "type = 'float32'\nresolution = 0.01\nscale_unit = 'V'\n";
    for (const char* value : {"0 17262", "1 29491", "2 32704", "4 13107", "5 49203"})
        tell(std::string("set 1 i ") + value);
    serve(channel(0, 1, "input", 0, real) + channel(1, 1, "input", 2, real) +
          channel(2, 1, "input", 4, real + "word_order = 'little'\nrange = [-4000, 8500]") +
          channel(3, 1, "holding", 0, output + real));
    client->wait_for_value(0, 23845);
    CHECK_CONTAINS(client->wait_for_fault(1), "it is NaN");
    BOOST_TEST(client->get(2) == 4000U - 280);
    CHECK_CONTAINS(daemon->vaioctl({"list"}).output, "238.45 V");
    client->set(3, 23845);
    BOOST_TEST(tell("get 1 h 0") + ' ' + tell("get 1 h 1") == "17262 29491");
}

BOOST_FIXTURE_TEST_CASE(a_bit_leaves_the_rest_of_its_register_alone, Modbus) {
    tell("set 1 i 0 8");
    tell("set 1 h 0 32776");
    serve(channel(0, 1, "input", 0, "bit = 3") + channel(1, 1, "input", 0, "bit = 2") +
          channel(2, 1, "holding", 0, output + "bit = 3") +
          channel(3, 1, "holding", 0, output + "bit = 0"));
    client->wait_for_value(0, 1);
    BOOST_TEST(client->get(1) == 0U);
    wait_for("1 h 0", "32768");
    client->set(3, 1);
    tell("set 1 h 0 257");
    client->set(2, 1);
    BOOST_TEST(tell("get 1 h 0") == "265");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 1 h 0") == "256");
    BOOST_TEST(!contains(daemon->log(), "restarted"));
}

BOOST_AUTO_TEST_CASE(rtu_frames_go_over_tcp_and_to_unit_255) {
    for (const char* mode : {"rtu-tcp", "rtu"}) {
        Rig rig(mode);
        rig.tell("set 255 i 0 7");
        rig.serve("framing = 'rtu'\n" + channel(0, 255, "input", 0) +
                  channel(1, 255, "coil", 0, output));
        rig.client->wait_for_value(0, 7);
        rig.client->set(1, 1);
        BOOST_TEST(rig.tell("get 255 c 0") == "1");
    }
}

BOOST_FIXTURE_TEST_CASE(likely_slips_get_a_hint, Modbus) {
    serve(channel(0, 1, "holding", 40001, "direction = 'input'") +
          channel(1, 1, "coil", 0, output) +
          "[channel.2]\ndevice = 'twin'\ntable = 'coil'\naddress = 0\n" + output +
          "[device.twin]\ndriver = 'modbus'\n" + route);
    CHECK_CONTAINS(client->wait_for_fault(0), R"(table = "holding" and address = 0)");
    CHECK_CONTAINS(daemon->log(), "is also written by [channel.1]");
}

BOOST_AUTO_TEST_CASE(mistakes_in_formats_are_named) {
    const std::string found = mistakes(
        "[device.io]\ndriver = 'modbus'\nserial = '/dev/none'\nframing = 'tcp'\n" +
        channel(0, 1, "holding", 4, output + "bit = 1") +
        channel(1, 1, "holding", 4, output + "bit = 1") + channel(2, 1, "holding", 4, output) +
        channel(3, 1, "input", 0, "bit = 16") + channel(4, 1, "input", 0, "resolution = 0.1") +
        channel(5, 1, "input", 0, "type = 'float32'\nbits = 16"));
    for (const char* part : {"on a serial line", "bit 1 of holding register 4", "from 0 to 15",
                             "resolution is for", "32 for a float"})
        CHECK_CONTAINS(found, part);
    BOOST_TEST(count(found, "\n") == 6U, found);
}
