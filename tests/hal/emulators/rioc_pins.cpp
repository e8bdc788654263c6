// What the emulated unit's pins keep, and its other faults, as seen in the vendor's firmware.

#include "tests/support/rioc_bench.h"

using namespace vaiod;
using namespace vaiod::rioc;
using namespace vaiod::rioc::bench;

BOOST_FIXTURE_TEST_CASE(a_pin_keeps_its_level_and_mode, Bench) {
    ask("02 00 07, 01 00 08");
    BOOST_TEST((unit.is_output(7) && !unit.level(7)));
    ask("02 00 36, 02 01 36 01, 01 00 37");
    ask("00 01");
    ask("02 00 08, 03 00 36, 03 00 37");
    unit.set_analog(54, 0);
    BOOST_TEST((unit.is_output(8) && unit.level(8)));
    BOOST_TEST(ask("03 01 36, 03 01 37") == "03 81 36 FF FF, 03 81 37 FF FF");
}

BOOST_FIXTURE_TEST_CASE(a_stepper_trusts_its_direction_pin, Bench) {
    ask("12 00 16 17 00 00 01, 12 02 16 01 00 00 02", 50ms);
    ask("00 01");
    ask("12 00 16 17 00 00 01, 12 02 16 00 00 00 03", 50ms);
    BOOST_TEST((unit.position(22) == 3 && unit.travel(22) == -5));
    ask("12 00 18 19 00 00 02, 12 02 18 00 00 00 03", 50ms);
    BOOST_TEST((unit.position(24) == 3 && unit.travel(24) == -3));
    BOOST_TEST(ask("31 00 07, 12 07 07") == "31 80 07 01");
}

BOOST_AUTO_TEST_CASE(a_servo_starts_wrong_and_spoils_pwm) {
    Bench bench(uno);
    bench.ask("13 00 05, 13 01 05 2D");
    BOOST_TEST((bench.unit.angle(5) == 87));
    bench.ask("13 01 05 2D");
    BOOST_TEST((bench.unit.angle(5) == 45));
    bench.ask("00 01");
    bench.ask("02 00 09, 02 03 09 64");
    BOOST_TEST(bench.unit.duty(9) != 100);
    bench.unit.press_reset();
    bench.wait(3ms);
    bench.ask("02 00 09, 02 03 09 64");
    BOOST_TEST(bench.unit.duty(9) == 100);
}

BOOST_FIXTURE_TEST_CASE(low_tones_come_out_wrong, Bench) {
    ask("31 00 07");
    for (const auto& [asked, played] : {std::pair{25, 140U}, {30, 1953U}, {31, 31U}}) {
        ask(fmt::format("31 01 07 00 {:02X}", asked));
        BOOST_TEST(unit.tone(7) == played);
    }
}

BOOST_FIXTURE_TEST_CASE(reset_hangs_a_unit_whose_uart_receives, Bench) {
    unit.feed_uart(1, std::vector<uint8_t>(100));
    ask("05 00 01 00 25 80 06");
    ask("00 01");
    BOOST_TEST(unit.is_hung());
}

BOOST_AUTO_TEST_CASE(many_analog_filters_fill_slowly) {
    for (const unsigned inputs : {12, 16}) {
        Bench bench;
        for (unsigned pin = 70 - inputs; pin < 70; ++pin) {
            bench.unit.set_analog(pin, 1023);
            bench.ask(fmt::format("03 00 {:02X} 00 20", pin));
        }
        bench.wait(64ms);
        BOOST_TEST((bench.ask("03 01 45") == "03 81 45 FF FF") == (inputs == 12));
    }
}
