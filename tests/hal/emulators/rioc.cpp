// The emulated unit against what the vendor's firmware was recorded to answer.

#include "tests/support/rioc_bench.h"

using namespace vaiod;
using namespace vaiod::rioc;
using namespace vaiod::rioc::bench;

namespace {

const std::string version_41 = "00 82 00 29 52 49 4F 43";
const std::string start_41 = "00 8F 00 29 52 49 4F 43";
const std::string start_53 = "00 8F 00 35 52 49 4F 43";

struct Full : Bench {
    Full() : Bench(full_mega) {}
};

} // namespace

BOOST_FIXTURE_TEST_CASE(framing_and_addresses, Bench) {
    BOOST_TEST(greeting == start_41);
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 FD A5") == version_41);
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 12 A5") == "");
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00 00 00 00 FF A5") == version_41);
    BOOST_TEST(raw("5A 01 00 01 00 02 00 00 00 00 00 00 FD A5") == "");
    BOOST_TEST(raw("5A 00 00 02 00 02 00 00 00 00 00 00 FC A5") == "");
    BOOST_TEST(raw("5A 00 00 00 00 02 00 00 00 00 00 00 FE A5") == "");
    BOOST_TEST(raw("5A 00 00 FF 00 02 00 00 00 00 00 00 FF A5") == version_41);
    BOOST_TEST(raw("5A 00 FF 01 00 02 00 00 00 00 00 00 FE A5") == "");
    BOOST_TEST(ask("00 00, 00 09, 01 01 05, 01 70 05 01") == "");
    BOOST_TEST(ask("77 00 05") == "77 80 05");
}

BOOST_FIXTURE_TEST_CASE(junk_can_cost_the_next_frame, Bench) {
    for (const size_t size : {18, 19, 31, 32}) {
        feed(std::vector<uint8_t>(size));
        BOOST_TEST(ask("00 02") == (size == 19 || size == 31 ? "" : version_41));
        BOOST_TEST(ask("00 02") == version_41);
    }
    BOOST_TEST(raw("5A 00 00 01 00 02 00 00 00") == "");
    BOOST_TEST(ask("00 02") == version_41);
    BOOST_TEST(raw("5A 00 00 01 00 02") == "");
    BOOST_TEST(ask("01 00 02 A5") == "");
    BOOST_TEST(ask("00 02") == version_41);
}

BOOST_FIXTURE_TEST_CASE(a_pin_keeps_its_object_and_ignores_the_class, Bench) {
    BOOST_TEST(ask("02 00 0D, 02 01 0D 07") == "02 80 0D 01, 02 81 0D 01");
    BOOST_TEST(ask("02 00 0D, 02 05 0D, 01 00 0D") == "02 80 0D, 02 85 0D 01, 01 80 0D");
    BOOST_TEST(unit.level(13));
    BOOST_TEST(ask("01 01 0D") == "02 81 0D");
    BOOST_TEST(!unit.level(13));
    BOOST_TEST(unit.misdirected() == 1U);
    BOOST_TEST(ask("02 81 0D 01, 02 02 0D 0A") == "");
    BOOST_TEST(ask("02 01 0D 01, 02 03 0D 80") == "02 81 0D 01, 02 83 0D 80");
    BOOST_TEST(ask("02 06 0D, 02 05 0D") == "02 86 0D 80, 02 85 0D 01");
}

BOOST_FIXTURE_TEST_CASE(outputs_survive_a_reset_but_not_the_button, Bench) {
    ask("02 00 0D, 02 01 0D 01");
    BOOST_TEST(ask("00 01") == start_41);
    BOOST_TEST(ask("02 05 0D") == "");
    BOOST_TEST(ask("02 00 0D, 02 05 0D") == "02 80 0D 01, 02 85 0D");
    BOOST_TEST((unit.is_output(13) && unit.level(13)));
    unit.press_reset(1s);
    BOOST_TEST(ask("00 02", 900ms) == "");
    BOOST_TEST(wait(200ms) == start_41);
    BOOST_TEST((!unit.is_output(13) && !unit.level(13)));
}

BOOST_FIXTURE_TEST_CASE(reset_hazards, Bench) {
    BOOST_TEST(ask("00 01, 00 02, 00 02") == start_41 + ", " + version_41);
    BOOST_TEST(ask("00 02, 00 01") == version_41 + ", " + start_41);
    BOOST_TEST(decoder.take_junk() == 0U);

    ask("03 00 36, 03 02 36 01");
    BOOST_TEST(ask("00 01").ends_with(start_41));
    BOOST_TEST(decoder.take_junk() == 66U);

    Bench other(uno);
    other.ask("03 00 0E, 03 02 0E 01");
    BOOST_TEST(!test::contains(other.ask("00 01"), start_53));
    BOOST_TEST(other.ask("00 02") == "");
    other.unit.press_reset();
    BOOST_TEST(other.wait(3ms) == start_53);
}

BOOST_FIXTURE_TEST_CASE(a_busy_unit_keeps_four_frames, Bench) {
    BOOST_TEST(ask("00 06 00 32 03", 45ms) == "00 86 00 32");
    BOOST_TEST(wait(10ms) == "00 86");
    ask("02 00 0D");
    BOOST_TEST(ask("00 06 00 64 02, 02 03 0D 01, 02 03 0D 02, 02 03 0D 03, 02 03 0D 04, "
                   "02 03 0D 05, 02 03 0D 06, 02 03 0D 07, 02 03 0D 08",
                   110ms) == "00 86, 02 83 0D 01, 02 83 0D 02, 02 83 0D 03, 02 83 0D 04");
    BOOST_TEST(ask("00 02") == version_41);
}

BOOST_FIXTURE_TEST_CASE(silence, Bench) {
    ask("02 00 0D");
    BOOST_TEST(ask("02 70 0D 05, 02 01 0D 01") == "02 F0 0D 01");
    BOOST_TEST(ask("02 05 0D, 02 06 0D, 02 70 0D") == "02 85 0D 01, 02 86 0D, 02 F0 0D");
    BOOST_TEST(ask("00 07 05, 02 01 0D") == "00 87 05");
    ask("00 01");
    BOOST_TEST(ask("02 00 0D, 02 01 0D 01") == "02 80 0D 01, 02 81 0D 01");
}

BOOST_FIXTURE_TEST_CASE(digital_inputs, Bench) {
    BOOST_TEST(ask("01 00 01, 01 00 0E, 01 00 13") == "01 80 01, 01 80 0E, 01 80 13");
    BOOST_TEST(ask("01 00 46, 01 00 02 02") == "01 80 46, 01 80 02");
    BOOST_TEST(ask("01 00 02, 01 01 02, 01 00 03 01") == "01 80 02 01, 01 81 02 01, 01 80 03 01");
    BOOST_TEST((unit.level(2) && !unit.level(3)));
    BOOST_TEST(ask("01 02 02 07") == "01 82 02 01");
    unit.set_input(2, false);
    unit.set_input(2, true);
    BOOST_TEST(wait(3ms) == "01 83 02, 01 83 02 01");
    BOOST_TEST(ask("01 02 02") == "01 82 02");
    unit.set_input(2, false);
    BOOST_TEST(ask("01 01 02") == "01 81 02");
    BOOST_TEST(ask("01 00 04 00 20 FF FF, 01 01 04", 30ms) == "01 80 04 01, 01 81 04");
    BOOST_TEST(ask("01 01 04") == "01 81 04 01");

    Bench newer(uno);
    BOOST_TEST(newer.ask("01 00 0A 02, 01 00 0B 03") == "01 80 0A 01, 01 80 0B 01");
    BOOST_TEST((newer.unit.level(10) && !newer.unit.level(11)));
    BOOST_TEST(newer.ask("01 00 04 00 04 C3 50", 30ms) == "01 80 04 01");
    BOOST_TEST(newer.ask("01 01 04", 250ms) == "01 81 04");
    BOOST_TEST(newer.ask("01 01 04") == "01 81 04 01");
}

BOOST_FIXTURE_TEST_CASE(analog_inputs, Bench) {
    BOOST_TEST(ask("03 00 00, 03 00 05, 03 00 36") == "03 80, 03 80 05, 03 80 36 01");
    unit.set_analog(54, 511);
    BOOST_TEST(ask("03 01 36") == "03 81 36 7F DF");
    unit.set_analog(54, 1023);
    BOOST_TEST(ask("03 02 36 01 00 32", 180ms) ==
               "03 82 36 01 00 32, 03 83 36 FF FF, 03 83 36 FF FF, 03 83 36 FF FF");
    BOOST_TEST(ask("03 02 36 00 00 32 04") == "03 82 36");
    BOOST_TEST(ask("03 02 36 01 00 0A 04") == "03 82 36 01 00 0A 04");
    unit.set_analog(54, 1002);
    BOOST_TEST(wait(30ms) == "");
    unit.set_analog(54, 204);
    BOOST_TEST(wait(30ms) == "03 83 36 33 0C");
    BOOST_TEST(ask("03 02 36 01 00 0A 63") == "03 82 36 01 00 0A 10");

    unit.set_analog(55, 1023);
    BOOST_TEST(ask("03 00 37 00 08 C3 50", 110ms) == "03 80 37 01");
    BOOST_TEST(ask("03 01 37", 400ms) == "03 81 37 3F FF");
    BOOST_TEST(ask("03 01 37") == "03 81 37 FF FF");
    BOOST_TEST((unit.advance(time, out) == never));
}

BOOST_FIXTURE_TEST_CASE(stock_builds_lack_classes, Bench) {
    BOOST_TEST(ask("23 00 05 02, 41 00 05 00 00 08, 51 00 09") == "23 80 05, 41 80 05, 51 80 09");
    Bench newer(uno);
    BOOST_TEST(newer.ask("06 00 02 02, 11 00 05 06, E1 00 01") == "06 80 02, 11 80 05, E1 80 01");
    BOOST_TEST(newer.ask("12 00 02 03 00 00 01, E1 00") == "12 80 02 01, E1 80 00 01");
}

BOOST_FIXTURE_TEST_CASE(a_new_id_needs_a_reset_and_a_build_that_reads_it, Full) {
    BOOST_TEST(ask("00 03, 00 03 FF, 00 03 05, 00 02") == "00 83 05, " + version_41);
    BOOST_TEST(ask("00 01") == start_41);
    BOOST_TEST(unit.id() == 5);
    Bench stock;
    BOOST_TEST(stock.ask("00 03 05, 00 01") == "00 83 05, " + start_41);
    BOOST_TEST(stock.unit.id() == 1);
}

BOOST_FIXTURE_TEST_CASE(sync_batches, Bench) {
    BOOST_TEST(ask("00 05, 02 00 0D, 00 04, 02 01 0D 01, 00 04") == "02 80 0D 01, 00 84");
    BOOST_TEST(!unit.level(13));
    BOOST_TEST(ask("00 05") == "02 81 0D 01, 00 85");
    BOOST_TEST(ask("00 04, 00 01", 4900ms) == "00 84");
    BOOST_TEST(wait(200ms) == start_41);
    ask("E1 00, 00 04");
    for (unsigned i = 1; i <= 41; ++i)
        BOOST_TEST(ask(fmt::format("E1 04 00 00 00 00 {:02X}", i)).empty() == (i < 41));
    BOOST_TEST(ask("00 05, E1 01") == "E1 81 00 00 00 00 28");
}

BOOST_FIXTURE_TEST_CASE(pulses_and_pins_without_pwm, Full) {
    BOOST_TEST(ask("02 00 0D, 02 04 0D 01 00 C3 50", 45ms) == "02 80 0D 01");
    BOOST_TEST(unit.level(13));
    BOOST_TEST(ask("02 05 0D", 10ms) == "02 84 0D 01 00 C3 50, 02 85 0D");
    BOOST_TEST(ask("02 00 28, 02 03 28 7F") == "02 80 28 01, 02 83 28 7F");
    BOOST_TEST(unit.duty(40) == 0);
}

BOOST_FIXTURE_TEST_CASE(analog_outputs, Full) {
    BOOST_TEST(ask("04 00 42, 04 01 42 80") == "04 80 42");
    Bench due(full_due); // never recorded
    BOOST_TEST(due.ask("04 00 42, 04 01 42 80, 04 02 42") ==
               "04 80 42 01, 04 81 42 80, 04 82 42 80");
    BOOST_TEST(due.unit.dac(66) == 2047);
}

BOOST_FIXTURE_TEST_CASE(uarts, Full) {
    BOOST_TEST(ask("05 00 00 00 25 80 06, 05 00 04 00 25 80 06") == "05 80, 05 80 04");
    BOOST_TEST(ask("05 00 01 00 25 80 06, 05 00 01 01 C2 00 06") == "05 80 01 01, 05 80 01");
    BOOST_TEST(ask("05 01 01 04 41 42 43 44, 05 01 01 05 41 42 43 44", 5ms) == "");
    BOOST_TEST(unit.uart(1).sent == parse_hex("41 42 43 44"));
    unit.feed_uart(1, parse_hex("41 42"));
    BOOST_TEST(wait(5ms) == "05 82 01 01 41, 05 82 01 01 42");

    // Both buffers overflow: the port's while the unit sleeps, and the unit's while SEND blocks.
    unit.feed_uart(1, std::vector<uint8_t>(70));
    ask("00 06 00 64", 200ms);
    BOOST_TEST(unit.uart(1).overruns > 0U);
    for (int i = 0; i < 40; ++i)
        ask("05 01 01 04 41 42 43 44", 0ms);
    BOOST_TEST(unit.lost_bytes() > 0U);
}

BOOST_FIXTURE_TEST_CASE(groups_of_pins, Full) {
    BOOST_TEST(ask("06 00 16, 06 00 16 21, 06 00 16 20 01") == "06 80 16, 06 80 16, 06 80 16 01");
    unit.set_input(37, true);
    BOOST_TEST(ask("06 01 17, 06 02 16 01") == "06 81 16 00 80 FF FF, 06 82 16 01");
    unit.set_input(37, false);
    unit.set_input(23, true);
    BOOST_TEST(wait(3ms) == "06 83 16, 06 83 16 02");
    BOOST_TEST(ask("06 02 16 01 00 32", 120ms) == "06 82 16 01 00 32, 06 83 16 02, 06 83 16 02");

    Full other;
    BOOST_TEST(other.ask("07 00 16 20, 07 01 16 00 00 10, 07 02 16") ==
               "07 80 16 01, 07 81 16 00 00 10, 07 82 16 00 00 10");
    BOOST_TEST((other.unit.level(37) && !other.unit.level(42)));
}

BOOST_FIXTURE_TEST_CASE(motors, Full) {
    BOOST_TEST(ask("11 00 05 05, 11 00 05 06") == "11 80 05, 11 80 05 01");
    BOOST_TEST(ask("11 01 05 09 FF, 11 02 06") == "11 81 05 01 FF, 11 82 05 01 FF");
    BOOST_TEST(ask("11 00 07 08 01, 11 01 07 01 FF") == "11 80 07 01, 11 81 07 01 FF");
    BOOST_TEST((!unit.level(5) && unit.level(6) && unit.level(7) && unit.level(8)));
}

BOOST_FIXTURE_TEST_CASE(steppers, Full) {
    BOOST_TEST(ask("12 00 16 17 00 00 03, 12 00 16 17 00 00 01") == "12 80 16, 12 80 16 01");
    BOOST_TEST(ask("12 05 16, 12 01 16 00 00 0A, 12 07 16", 90ms) == "12 85 16 00 64");
    BOOST_TEST(wait(20ms) == "12 81 16 00 00 0A, 12 87 16 00 00 00 0A");
    BOOST_TEST(ask("12 06 16, 12 02 16 01 00 00 05", 100ms) == "12 86 16, 12 82 16 01 00 00 05");
    BOOST_TEST(ask("12 07 16") == "12 87 16 01 00 00 05");
    BOOST_TEST(ask("12 04 16, 12 06 16") == "12 84 16, 12 86 16");
    BOOST_TEST(ask("12 02 16 00 00 03 E8", 1s) == "12 82 16 00 00 03 E8");
    BOOST_TEST(unit.is_moving(22));
    BOOST_TEST(ask("12 07 16, 12 03 16") == "12 87 16 00 00 00 10, 12 83 16");
    BOOST_TEST((!unit.is_moving(22) && unit.travel(22) == 21));
}

BOOST_FIXTURE_TEST_CASE(servos, Full) {
    BOOST_TEST(ask("13 00 0B, 13 04 0B, 13 02 0B") == "13 80 0B 01, 13 84 0B, 13 82 0B 5D");
    BOOST_TEST(ask("13 01 0B FF, 13 04 0B") == "13 81 0B B4, 13 84 0B 01");
    BOOST_TEST((unit.angle(11) == 180));
    BOOST_TEST(ask("13 03 0B") == "13 83 0B");
    BOOST_TEST(!unit.angle(11));
}

BOOST_FIXTURE_TEST_CASE(encoders, Full) {
    BOOST_TEST(ask("21 00 02 03, 21 02 02 01 00 00 18") == "21 80 02 01, 21 82 02 01 00 00 18");
    unit.turn(2, 3, -1);
    BOOST_TEST(wait(3ms) == "21 83 02 01 00 00 01");
    BOOST_TEST(ask("21 04 02 01 01 02 03") == "21 84 02 01 01 02 03, 21 83 02 01 01 02 03");
    BOOST_TEST(ask("21 02 02, 21 05 02, 21 06 02 00 00 00 0A") ==
               "21 82 02, 21 85 02, 21 86 02 00 00 00 0A");
    BOOST_TEST(ask("21 04 02 00 00 00 64, 21 01 02") ==
               "21 84 02 00 00 00 64, 21 81 02 00 00 00 64");
    unit.turn(2, 3, 1);
    BOOST_TEST(ask("21 01 02") == "21 81 02 00 00 00 0A");
}

BOOST_FIXTURE_TEST_CASE(rangers_and_thermometers, Full) {
    BOOST_TEST(ask("22 00 1E 1F, 22 01 1E", 10ms) == "22 80 1E 01");
    BOOST_TEST(wait(10ms) == "22 81 1E");
    unit.set_distance(30, 99);
    BOOST_TEST(ask("22 01 1E", 10ms) == "22 81 1E 00 63");
    BOOST_TEST(ask("23 00 20 02, 23 01 20") == "23 80 20 01, 23 81 20");
    unit.set_climate(32, {{235, 555}});
    BOOST_TEST(ask("23 01 20", 10ms) == "23 81 20 0B 95 02 2B");
}

BOOST_AUTO_TEST_CASE(tones) {
    Bench bench(uno);
    BOOST_TEST(bench.ask("31 00 07, 31 00 08, 31 01 07 01 B8 00 64", 90ms) ==
               "31 80 07 01, 31 80 08 01");
    BOOST_TEST(bench.wait(20ms) == "31 81 07 01 B8 00 64");
    BOOST_TEST(bench.ask("31 01 07 00 01, 31 01 08 FF FF") == "31 81 07 00 14, 31 81 08 4E 20");
    BOOST_TEST((bench.unit.tone(7) == 58 && bench.unit.tone(8) == 0));
    BOOST_TEST(bench.ask("31 02 08, 00 01") == "31 82 08");
    BOOST_TEST(bench.unit.is_hung());
}

BOOST_FIXTURE_TEST_CASE(led_strips, Full) {
    BOOST_TEST(ask("41 00 06 00 04 01, 41 00 06 00 00 3C") == "41 80 06, 41 80 06 01");
    BOOST_TEST(ask("41 01 06 00 01 11 22 33") == "41 81 06 00 01 11 22 33");
    BOOST_TEST(ask("41 02 06 00 02 44 55 66, 41 04 06 00 02, 41 04 06 01") ==
               "41 82 06 00 02 44 55 66, 41 84 06 00 02 44 55 66, 41 84 06 01");
    BOOST_TEST((unit.leds(6)[1] == 0x112233 && unit.leds(6)[2] == 0));
    BOOST_TEST(ask("41 03 06, 00 02") == "41 83 06");
    BOOST_TEST(unit.leds(6)[2] == 0x445566U);
}

BOOST_FIXTURE_TEST_CASE(infrared, Full) {
    BOOST_TEST(ask("51 00 03, 51 00 09, 52 00 0A") == "51 80 03, 51 80 09 01, 52 80 0A 01");
    BOOST_TEST(ask("51 01 09 07 20 DF 10 EF", 60ms) == "");
    BOOST_TEST(wait(10ms) == "51 81 09 07 20 DF 10 EF");
    unit.beam_ir(10, unit.ir_sent(9).at(0));
    BOOST_TEST(wait(3ms) == "52 81 0A 00 20 DF 10 EF");
}

BOOST_FIXTURE_TEST_CASE(user_channels, Full) {
    BOOST_TEST(ask("E1 00 20, E1 00 1F, E1 01 1F") == "E1 80 20, E1 80 1F 01, E1 81 1F");
    BOOST_TEST(ask("E1 02 1F 05 00 0A", 20ms) == "E1 82 1F 05 00 0A");
    BOOST_TEST(ask("E1 04 1F 01 02 03 04", 20ms) == "E1 84 1F 01 02 03 04, E1 83 1F 01 02 03 04");
    BOOST_TEST(ask("E1 04 1F 01 02 03 04", 20ms) == "E1 84 1F 01 02 03 04");
}
