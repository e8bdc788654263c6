// These tests cover what a RIOC unit's pins keep from before their SETUP, and other firmware
// faults.

#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::one_unit;

namespace {

// Fails the test if one of the pins is ever driven to that level.
void forbid(Rig& rig, const std::vector<uint8_t>& pins, bool level, bool hears_start = true) {
    rig.units.passes = [&rig, pins, level, hears_start](const Message& message) mutable {
        for (const uint8_t pin : pins)
            BOOST_TEST_REQUIRE(!(rig.unit.is_output(pin) && rig.unit.level(pin) == level),
                               "pin " << +pin << " came on");
        return message.command() != command::start || std::exchange(hears_start, true);
    };
}

void wait_until_driven(Rig& rig, const std::vector<uint8_t>& pins) {
    for (const uint8_t pin : pins)
        wait_until([&] { return rig.unit.is_output(pin); }, "an output");
}

// Fails the test unless the channel's first value is this.
void check_first_reading(Client& client, unsigned channel, uint32_t value) {
    std::string reply;
    const std::string ask = fmt::format("I {}", channel);
    wait_until([&] { return !(reply = client.ask(ask)).starts_with("E 5"); }, ask);
    BOOST_TEST(reply == fmt::format("{} {}", channel, value));
}

} // namespace

BOOST_AUTO_TEST_CASE(a_steppers_first_move_goes_the_right_way) {
    for (const std::string mode : {"pulse_dir", "pulse_dir_low"}) {
        BOOST_TEST_INFO_SCOPE(mode);
        Rig rig;
        const Channels channels{
            {"stepper", "pins = [22, 23]; speed = 4000; mode = '" + mode + "'"}};
        int32_t travel = 0;
        const auto go_there_and_back = [&] {
            for (const int32_t target : {5, 0}) {
                rig.client->insist(0, zero + target);
                wait_until([&] { return rig.unit.position(22) == target; }, "the move");
                BOOST_TEST(rig.unit.travel(22) == travel + target);
            }
            travel = rig.unit.travel(22);
        };
        rig.start(channels);
        go_there_and_back();
        rig.start(channels);
        go_there_and_back();
        rig.units[1].press_reset();
        rig.daemon->wait_for_log("it restarted");
        go_there_and_back();
    }
}

BOOST_FIXTURE_TEST_CASE(a_servos_first_angle_is_right, Rig) {
    start({{"servo", "pin = 11"}});
    client->insist(0, 45);
    BOOST_TEST((unit.angle(11) == 45));
    client->set(0, 50);
    BOOST_TEST(units.sent(servo, command::write) == 3U);
    units[1].press_reset();
    daemon->wait_for_log("it restarted");
    client->wait_for_value(0, 50);
    BOOST_TEST((unit.angle(11) == 50));
}

BOOST_FIXTURE_TEST_CASE(an_active_low_output_never_comes_on, Rig) {
    const std::vector<uint8_t> pins{2, 3, 4, 5, 6, 22, 23};
    const Channels channels{{"digital_out", "pin = 2; active_low = true"},
                            {"digital_out", "pin = 3; safe = 1"},
                            {"digital_out", "pin = 4; field = 'pulse'; idle = 'high'"},
                            {"pwm_out", "pin = 5; active_low = true"},
                            {"digital_out", "pin = 6; active_low = true; initial = 'keep'"},
                            {"multi_out", "pin = 22; count = 2; active_low = true"}};
    const std::string_view keys = "timeout = '1s'\npoll = '30ms'\nboot_time = '0s'";
    forbid(*this, pins, false);
    start(channels, keys);
    wait_until_driven(*this, pins);
    for (const bool hears_start : {true, false}) {
        client->wait_for_value(5, 0);
        forbid(*this, pins, false, hears_start);
        units[1].press_reset();
        wait_until_driven(*this, pins);
    }
    start(channels, keys);
    client->wait_for_value(5, 0);
}

BOOST_FIXTURE_TEST_CASE(a_relay_that_a_reload_adds_stays_off_and_others_stay_on, Rig) {
    Channels channels{{"digital_out", "pin = 2; active_low = true; initial = 1"}};
    start(channels);
    client->wait_for_value(0, 1);
    units.passes = [&](const Message&) {
        BOOST_TEST_REQUIRE((unit.is_output(2) && !unit.level(2)));
        BOOST_TEST_REQUIRE((!unit.is_output(3) || unit.level(3)));
        return true;
    };
    channels.emplace_back("digital_out", "pin = 3; active_low = true");
    BOOST_TEST(daemon->reload(file(channels)));
    client->wait_for_value(1, 0);
}

BOOST_FIXTURE_TEST_CASE(a_former_pull_up_switches_nothing_on, Rig) {
    for (const uint8_t pin : {5, 7})
        units.prepare({master, 1, {digital_in, command::set_up, pin}});
    forbid(*this, {5, 6, 7}, true);
    start({{"digital_out", "pin = 7"}, {"motor", "pins = [5, 6]"}});
    wait_until_driven(*this, {5, 6, 7});
}

BOOST_FIXTURE_TEST_CASE(an_analog_input_is_neither_driven_nor_pulled_up, Rig) {
    units.prepare({master, 1, {digital_out, command::set_up, 56}});
    units.prepare({master, 1, {digital_out, command::write, 56, 1}});
    unit.set_analog(54, 511);
    start({{"digital_out", "pin = 54; initial = 1"},
           {"digital_in", "pin = 55"},
           {"analog_in", "pin = 56"}});
    check_first_reading(*client, 2, 0);
    client->wait_for_value(1, 1);
    BOOST_TEST(daemon->reload(file({{"analog_in", "pin = 54"}, {"analog_in", "pin = 55"}})));
    check_first_reading(*client, 0, 0x7fdf);
    check_first_reading(*client, 1, 0);
    BOOST_TEST(!unit.is_output(54));
}

BOOST_AUTO_TEST_CASE(a_unit_that_cannot_be_reset_is_served_with_a_warning) {
    Rig rig(leonardo);
    rig.start({{"digital_out", "pin = 2; active_low = true"}});
    rig.client->wait_for_value(0, 0);
    rig.daemon->wait_for_log("Could not preset pin 2");
    BOOST_TEST((rig.unit.is_output(2) && rig.unit.level(2)));
}

BOOST_FIXTURE_TEST_CASE(so_is_one_whose_port_goes_with_a_reset, Rig) {
    units.passes = [](const Message& m) { return !is(m, unit_control, command::reset); };
    start({{"digital_out", "pin = 2; active_low = true"}});
    wait_until([&] { return units.sent(unit_control, command::reset) > 0; }, "the RESET");
    units.unplug();
    units[1].press_reset();
    units.plug_serial(folder / "port");
    daemon->wait_for_log("Could not preset pin 2");
    client->wait_for_value(0, 0);
    BOOST_TEST(units.sent(unit_control, command::reset) == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_tone_below_31_hz_is_refused_but_its_file_loads, Rig) {
    start({{"tone", "pin = 3; safe = 25; initial = 30"}});
    daemon->wait_for_log("safe is a tone of 25 Hz");
    daemon->wait_for_log("initial is a tone of 30 Hz");
    BOOST_TEST(client->ask("Q") == "O 20000");
    wait_until([&] { return unit.tone(3) == 31; }, "the nearest tone");
    client->insist(0, 440);
    CHECK_CONTAINS(client->ask("O 0 30"), "the least frequency is 31");
    BOOST_TEST(unit.tone(3) == 440U);
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(unit.tone(3) == 31U);
}

BOOST_FIXTURE_TEST_CASE(many_filters_give_no_half_filled_reading, Rig) {
    Channels channels;
    for (uint8_t pin = 54; pin < 70; ++pin) {
        unit.set_analog(pin, 1023);
        channels.emplace_back("analog_in", fmt::format("pin = {}; filter = 32", pin));
    }
    units.passes = [](const Message& message) {
        if (is(message, analog_in, command::read | command::reply_bit))
            BOOST_TEST(message.parameter(0, 2) == 65535U);
        return true;
    };
    start({channels.begin(), channels.end() - 1});
    for (unsigned channel = 0; channel < 15; ++channel)
        check_first_reading(*client, channel, 65535);
    units[1].press_reset(); // After this, the last pin needs no preset.
    daemon->wait_for_log("it restarted");
    client->wait_for_value(14, 65535);
    // An input that is alone in its unit is read soonest.
    BOOST_TEST(daemon->reload(file(channels)));
    check_first_reading(*client, 15, 65535);
}

BOOST_FIXTURE_TEST_CASE(nor_does_a_filter_in_a_unit_that_is_blocked, Rig) {
    unit.set_analog(54, 1023);
    start({{"digital_out", "pin = 2; field = 'pulse'"},
           {"analog_in", "pin = 54; filter = 32; sample_interval = '5ms'"}});
    wait_until([&] { return units.sent(analog_in, command::set_up) > 0; }, "the SETUP");
    for (int i = 0; i < 5; ++i)
        client->insist(0, 100000);
    check_first_reading(*client, 1, 65535);
}

BOOST_AUTO_TEST_CASE(what_software_cannot_cure_gets_a_warning) {
    Channels filters;
    for (unsigned pin = 2; pin < 12; ++pin)
        filters.emplace_back("digital_in", fmt::format("pin = {}; filter = 32", pin));
    const std::pair<Channels, const char*> cases[] = {
        {{{"pwm_out", "pin = 9"}, {"servo", "pin = 5"}}, "a servo spoils PWM on pin 9"},
        {{{"servo", "pin = 5"}, {"motor", "pins = [6, 10]"}}, "a servo spoils PWM on pin 10"},
        {{{"servo", "pin = 30"}, {"pwm_out", "pin = 9"}}, nullptr},
        {{{"digital_in", "pin = 2; bias = 'pull_down'"}}, "the pin floats"},
        {{{"multi_out", "pin = 22; count = 17"}}, "more than 16 pins"},
        {{{"tone", "pin = 2"}, {"tone", "pin = 3"}}, "one tone at a time"},
        {{{"tone", "pin = 2; range = [20, 1000]"}}, "a tone of 20 Hz"},
        {filters, "out of memory"}};
    for (const auto& [channels, part] : cases) {
        const Folder folder;
        write_file(folder / "file", std::string(device) + "serial = 'none'\n" + spell(channels));
        const Outcome outcome = run({built_path("vaiod"), "--check", "-c", folder / "file"});
        BOOST_TEST(outcome.status == 0, outcome.errors);
        const std::string said = outcome.output + outcome.errors;
        BOOST_TEST((part ? count(said, part) == 1 : !contains(said, "spoils")), said);
    }
}

BOOST_AUTO_TEST_CASE(so_does_pwm_after_a_servo_has_gone) {
    Rig rig(uno);
    rig.start({{"servo", "pin = 5"}});
    rig.client->insist(0, 90);
    BOOST_TEST(rig.daemon->reload(rig.file({{"pwm_out", "pin = 9"}})));
    rig.daemon->wait_for_log("a servo spoils PWM on pin 9");
}
