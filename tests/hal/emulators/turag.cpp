// The emulated devices against exchanges recorded with the vendor's firmware.

#include "hal/emulators/turag.h"

#include <fmt/core.h>

#include "proto/text.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::turag;

namespace {

// The devices of the recording, on one line.
struct Recording {
    Recording() {
        add({.name = "io-crc"});
        add({.address = 2, .checksum = Checksum::xor8, .name = "io-xor"});
        add({.address = 3, .legacy = true, .name = "old-crc"});
        add({.address = 4,
             .checksum = Checksum::xor8,
             .legacy = true,
             .has_counters = false,
             .name = "old-xor"});
        add({.address = 5, .counts = {{16, 16, 16, 16}}, .name = "io-full"});
        add({.address = 6, .counts = {{0, 0, 2, 0}}, .name = "outputs-only"});
        add({.address = 7,
             .counts = {{0, 3, 0, 0}},
             .buffer_size = 36,
             .name = "analog only with a rather long name",
             .version = "version 1.2.3"});
        add({.address = 0, .counts = {{2, 1, 1, 1}}, .name = "no-address"});
        device[7]->pin(Type::analog_in, 0).label.reset();
        device[7]->pin(Type::analog_in, 1).label = "";
        device[7]->pin(Type::analog_in, 2).label =
            "a label that is much longer than the packet buffer of this device";
    }

    void add(EmulatedDevice::Build build) {
        build.uuid = 0xa1b2c300 + device.size();
        EmulatedDevice& added = *device.emplace_back(&line.add(build));
        const auto fit = [&](Type type, uint8_t index, EmulatedDevice::Pin pin) {
            if (!build.counts.has({type, index}))
                return;
            pin.label = added.pin(type, index).label;
            added.pin(type, index) = pin;
        };
        fit(Type::digital_in, 0, {.value = 1});
        fit(Type::digital_in, 2, {.value = 1});
        fit(Type::analog_in, 0, {.value = 2400, .factor = 0.005F});
        fit(Type::analog_in, 1, {.value = -123, .factor = 0.1F});
        fit(Type::digital_out, 1, {.start = 1});
        fit(Type::analog_out, 0, {.frequency = 20000});
        fit(Type::analog_out, 1, {.start = 3000, .maximum = 40000, .frequency = 50, .speed = 100});
        added.restart(time);
    }

    // Sends bytes after a pause, and returns what comes back; both in hex.
    std::string ask(std::string_view request, Duration pause = 1ms) {
        std::vector<uint8_t> bytes;
        while (!request.empty())
            bytes.push_back(*parse_number<uint8_t>(take_until(request, ' '), 16));
        line.receive(bytes, time += pause);
        bytes.clear();
        time = line.advance(time, bytes);
        BOOST_TEST(bytes.empty());
        line.advance(time, bytes);
        std::string reply;
        for (uint8_t byte : bytes)
            reply += fmt::format("{}{:02x}", reply.empty() ? "" : " ", byte);
        return reply;
    }

    Emulator line;
    std::vector<EmulatedDevice*> device{nullptr}; // from 1
    Time time;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(each_generation_describes_itself, Recording) {
    BOOST_TEST(ask("01 e3") == "81 c5");
    BOOST_TEST(ask("01 00 95") == "81 03 01 89 0f 00 01 c3 b2 a1 32 00 97");
    BOOST_TEST(ask("02 00 02") == "82 03 01 88 0f 00 02 c3 b2 a1 32 00 e7");
    BOOST_TEST(ask("03 00 0d") == "83 03 01 81 50 00 00 00 07 04 32 00 06");
    BOOST_TEST(ask("01 00 0a 50") == "81 00 06 04 50 00 69 6f 2d 63 72 63 76 31 2e 30 11");
    BOOST_TEST(ask("01 00 09 77") == "81 01 c3 b2 a1 ef");
    BOOST_TEST(ask("03 00 0a 53") == "");
    BOOST_TEST(ask("03 00 09 74") == "");
}

BOOST_FIXTURE_TEST_CASE(a_device_without_counters_sends_leftovers, Recording) {
    BOOST_TEST(ask("04 00 04") == "84 03 01 00 50 00 00 00 07 04 32 00 e7");
    BOOST_TEST(ask("04 00 00 04") == "84 6f 6c 64 2d 78 6f 72 ab");
    BOOST_TEST(ask("04 00 01 05", 8520ms) == "84 aa 01 00 00 2f");
    BOOST_TEST(ask("04 00 03 07") == "84 aa 01 00 00 78 6f 72 07 04 32 00 00 00 00 00 00 7b");
}

BOOST_FIXTURE_TEST_CASE(channels_are_counted_and_described, Recording) {
    BOOST_TEST(ask("01 f7 b9") == "81 04 28");
    BOOST_TEST(ask("01 f9 1f") == "81 03 7b");
    BOOST_TEST(ask("03 fc ee") == "83 02 fe");
    BOOST_TEST(ask("05 f4 b3") == "85 24 82");
    BOOST_TEST(ask("01 fb 11 3e") == "81 0a d7 a3 3b 16");
    BOOST_TEST(ask("01 fe 32 ff") == "81 40 9c df");
    BOOST_TEST(ask("01 fd 31 0c") == "81 20 4e 00 00 51");
    BOOST_TEST(ask("01 f5 32 71") == "81 70 77 6d 31 b8");
    BOOST_TEST(ask("07 f6 11 00") == "");
    BOOST_TEST(ask("07 f5 12 f3") == "87 8b");
    BOOST_TEST(ask("07 f6 13 3a") == "87 23 49");
    BOOST_TEST(ask("01 fb 14 57") == "");
}

BOOST_FIXTURE_TEST_CASE(a_sync_holds_the_inputs_that_there_are, Recording) {
    BOOST_TEST(ask("02 ff fd") == "82 05 00 60 09 85 ff 00 00 94");
    BOOST_TEST(ask("06 ff a8") == "86 96");
    BOOST_TEST(ask("07 ff e4") == "87 60 09 85 ff 00 00 ed");
    device[1]->set(Type::digital_in, 3, 1);
    device[1]->set(Type::digital_in, 0, 0);
    device[1]->set(Type::analog_in, 2, -32768);
    BOOST_TEST(ask("01 ff 12 34 00") == "81 0c 00 60 09 85 ff 00 80 d4");
    BOOST_TEST(ask("01 01 88") == "");
}

BOOST_FIXTURE_TEST_CASE(length_alone_tells_a_write_from_a_read, Recording) {
    BOOST_TEST(ask("01 21 01 00 ef") == "81 00 5c");
    BOOST_TEST(ask("01 21 0f 00") == "81 c5");
    BOOST_TEST(ask("01 21 00 bb 00") == "81 01 41");
    BOOST_TEST(ask("01 31 ff ff 3e") == "81 c5");
    BOOST_TEST(ask("01 31 c2") == "81 ff ff c7");
    BOOST_TEST(ask("01 31 f4 01 69") == "81 c5");
    BOOST_TEST(ask("01 31 05 66") == "81 f4 01 90");
    BOOST_TEST(ask("01 24 01 c7") == "");
}

BOOST_FIXTURE_TEST_CASE(bad_packets_are_counted_in_silence, Recording) {
    BOOST_TEST(ask("01 00 08 6a") == "81 c5");
    for (const char* packet :
         {"01 ff 50", "01 01", "02 c4", "81 c5", "01", "01 ff", "51", "01 e3 01 e3", "00 01 e3"})
        BOOST_TEST(ask(packet) == "");
    std::string zeros;
    for (int i = 0; i < 79; ++i)
        zeros += "00 ";
    BOOST_TEST(ask("01 ff " + zeros + "0f") == "81 05 00 60 09 85 ff 00 00 6f");
    BOOST_TEST(ask("01 ff " + zeros + "00 bb") == "");
    BOOST_TEST(ask("01 00 07 d1") == "81 02 00 00 00 01 00 00 00 00 00 00 00 05 00 00 00 c5");
}

BOOST_FIXTURE_TEST_CASE(only_its_sender_hears_a_request_right_behind_a_reply, Recording) {
    BOOST_TEST(ask("01 e3") == "81 c5");
    BOOST_TEST(ask("01 e3", 0us) == "81 c5");
    BOOST_TEST(ask("03 d9", 120us) == "");
    BOOST_TEST(ask("01 e3") == "81 c5");
    BOOST_TEST(ask("03 d9", 131us) == "83 ff");
}

BOOST_FIXTURE_TEST_CASE(addresses_are_given_and_dropped_by_broadcast, Recording) {
    BOOST_TEST(ask("00 00 00 0d") == "80 08 c3 b2 a1 84");
    BOOST_TEST(ask("00 00 05 20 08 c3 b2 a1 b6") == "00");
    BOOST_TEST(ask("00 00 04 08 55 d0") == "");
    BOOST_TEST(ask("00 00 00 08 c3 b2 a1 00 80 65") == "80 00 10");
    BOOST_TEST(ask("00 00 00 08 c3 b2 a1 00 09 b6") == "80 01 0d");
    BOOST_TEST(ask("09 0b") == "89 2d");
    BOOST_TEST(ask("00 00 03 2a") == "");
    BOOST_TEST(ask("01 e3") == "");
    BOOST_TEST(ask("02 02") == "82 82");
    BOOST_TEST(ask("03 d9") == "83 ff");
}

BOOST_FIXTURE_TEST_CASE(the_masters_own_requests_get_the_recorded_answers, Recording) {
    const auto check = [&](uint8_t address, const Request& request, std::string_view recorded) {
        const Exchange exchange(address, Checksum::crc8, request);
        std::string sent;
        for (uint8_t byte : exchange.packet())
            sent += fmt::format("{:02x} ", byte);
        const std::string reply = ask(sent);
        BOOST_TEST(sent + "> " + reply == recorded);
        BOOST_TEST((reply.size() <= 2 || (reply.size() + 1) / 3 == exchange.reply_packet_size()));
    };
    const Channel pwm{Type::analog_out, 1};
    check(1, ask_about(command::ramp_speed, pwm, 2), "01 f3 32 c4 > 81 64 00 f0");
    check(1, set_ramp_speed(pwm, 10), "01 f3 32 0a 00 cc > 81 c5");
    check(1, ask_about(command::ramp_speed, pwm, 2), "01 f3 32 c4 > 81 0a 00 80");
    check(1, clear_counters(), "01 00 08 6a > 81 c5");
    check(3, {{command::base, base::name}, 7}, "03 00 00 81 > 83 6f 6c 64 2d 63 72 63 5d");
    check(3, {{command::base, base::version}, 4}, "03 00 02 bb > 83 76 31 2e 30 43");
    check(0, ask_unassigned(), "00 00 00 0d > 80 08 c3 b2 a1 84");
    check(0, ask_address(0xa1b2c301), "00 00 00 01 c3 b2 a1 00 c2 > 80 01 0d");
    check(0, ask_address(0xa1b2c308), "00 00 00 08 c3 b2 a1 00 df > 80 00 10");
    check(0, search_unassigned(8, 5), "00 00 05 08 05 81 > ");
    check(0, search_unassigned(32, 0xa1b2c308), "00 00 05 20 08 c3 b2 a1 b6 > 00");
    check(0, set_address(0xa1b2c308, 9), "00 00 00 08 c3 b2 a1 00 09 b6 > 80 01 0d");
    check(0, tell_all(broadcast::disconnect), "00 00 02 37 > ");
    check(0, tell_all(broadcast::connect), "00 00 01 10 > ");
    check(0, tell_all(broadcast::drop_addresses), "00 00 03 2a > ");
}

BOOST_FIXTURE_TEST_CASE(a_restart_resets_uptime_outputs_and_address, Recording) {
    BOOST_TEST(ask("00 00 00 08 c3 b2 a1 00 09 b6") == "80 01 0d");
    BOOST_TEST(ask("01 31 f4 01 69") == "81 c5");
    BOOST_TEST(ask("01 00 01 9f", 20080ms) == "81 ec 03 00 00 c7");
    device[1]->restart(time);
    device[8]->restart(time);
    BOOST_TEST(ask("01 00 01 9f") == "81 00 00 00 00 72");
    BOOST_TEST(ask("01 31 c2") == "81 00 00 42");
    BOOST_TEST(ask("09 0b") == "");
}
