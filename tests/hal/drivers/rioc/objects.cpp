// These tests use every class of RIOC object through the built daemon, against an emulated unit.

#include <fcntl.h>

#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::one_unit;

namespace {

struct DueRig : Rig {
    DueRig() : Rig(full_due) {}
};

const Channels stepper_channels = {
    {"stepper", "pins = [22, 23]; speed = 4000"},
    {"stepper", "pins = [22, 23]; field = 'steps'"},
    {"stepper", "pins = [22, 23]; field = 'position'; poll = '10ms'"},
    {"stepper", "pins = [22, 23]; field = 'speed'"},
    {"stepper", "pins = [22, 23]; field = 'stop'"},
    {"stepper", "pins = [22, 23]; field = 'preset'"}};

} // namespace

BOOST_FIXTURE_TEST_CASE(levels_are_written_and_come_back_after_a_quiet_restart, DueRig) {
    start({{"analog_out", "pin = 66"},
           {"multi_out", "pin = 22; count = 20"},
           {"motor", "pins = [5, 6]"},
           {"motor", "pins = [7, 8]; mode = 'pwm_dir'"},
           {"servo", "pin = 11"},
           {"tone", "pin = 12"},
           {"user", "pin = 5; direction = 'output'"},
           {"led_strip", "pin = 50; count = 3"},
           {"servo", "pin = 11; field = 'enable'"}},
          hasty);
    client->wait_for_value(2, 255);
    BOOST_TEST(!unit.angle(11));
    const uint32_t values[] = {65535, 0x80201, 255 - 200, 255 + 9, 45, 440, 0xfedcba98, 0x112233};
    for (unsigned i = 0; i < std::size(values); ++i)
        client->insist(i, values[i]);
    const auto holds_all = [&] {
        return unit.dac(66) == 4095 && unit.level(22) && !unit.level(23) && unit.level(31) &&
               unit.level(41) && unit.duty(5) == 0 && unit.duty(6) == 200 && unit.duty(7) == 9 &&
               !unit.level(8) && unit.angle(11) == 45 && unit.tone(12) == 440 &&
               unit.user(5) == 0xfedcba98 && unit.leds(50) == std::vector<uint32_t>(3, 0x112233);
    };
    BOOST_TEST(holds_all());

    units.passes = [](const Message& message) { return message.command() != command::start; };
    // On a machine that stalls, the restart can fall into what looks like an outage.
    const size_t outages = count(daemon->log(), "working again");
    units[1].press_reset();
    wait_until(
        [&] {
            return contains(daemon->log(), "it restarted") ||
                   count(daemon->log(), "working again") > outages;
        },
        "the restart to be noticed");
    wait_until(holds_all, "the outputs");
    BOOST_TEST(!contains(daemon->log(), "unasked"));

    CHECK_CONTAINS(client->ask("O 5 19"), "the least frequency is 31");
    client->insist(8, 0);
    BOOST_TEST(!unit.angle(11));
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(unit.tone(12) == 0U);
    BOOST_TEST(unit.duty(6) == 0);
}

BOOST_FIXTURE_TEST_CASE(inputs_notify, Rig) {
    start({{"multi_in", "pin = 22; count = 16"},
           {"encoder", "pins = [2, 3]; limits = [-5, 10]; notify_interval = '1ms'"},
           {"encoder", "pins = [2, 3]; field = 'preset'; range = [0, 10]"},
           {"user", "pin = 2"},
           {"ir_receive", "pin = 10"}},
          "timeout = '20s'\npoll = '1000s'");
    for (const auto& [channel, value] : {std::pair{0U, 0xffffU}, {1, 5}, {3, 0}})
        client->wait_for_value(channel, value);
    BOOST_TEST(client->ask("I 4").starts_with("E 5"));
    Client listener(*daemon);
    listener.listen({0, 1, 3, 4});
    BOOST_TEST(client->get(0) == 0xffffU);

    units[1].set_input(31, false);
    BOOST_TEST(listener.line() == fmt::format("0 {}", 0xfdff));
    units[1].set_user(2, 4'000'000'000);
    BOOST_TEST(listener.line() == "3 4000000000");
    for (int i = 0; i < 2; ++i) {
        units[1].beam_ir(10, 0x20df10ef);
        BOOST_TEST(listener.line() == fmt::format("4 {}", 0x20df10ef));
    }
    client->set(2, 7);
    BOOST_TEST(listener.line() == "1 12");
    units[1].turn(2, 3, -40);
    client->wait_for_value(1, 0);
    units[1].turn(2, 3, 2);
    client->wait_for_value(1, 2);
    BOOST_TEST(daemon->status("arduino unit 1", "clamped") == "");
}

BOOST_FIXTURE_TEST_CASE(a_failed_measurement_is_an_error, Rig) {
    unit.set_climate(33, emulated::Climate{10, 20});
    start({{"ultrasonic", "pins = [30, 31]"},
           {"thermometer", "pin = 32; mode = 'dht22'; sample_interval = '0s'"},
           {"thermometer", "pin = 32; mode = 'dht22'; sample_interval = '0s'; field = 'humidity'"},
           {"thermometer", "pin = 33; mode = 'dht22'; sample_interval = '60s'"}});
    client->wait_for_reply("I 0", "no echo");
    client->wait_for_reply("I 2", "no reading");
    client->wait_for_value(3, 2740);
    units[1].set_distance(30, 99);
    units[1].set_climate(32, emulated::Climate{235, 555});
    units[1].set_climate(33, std::nullopt);
    BOOST_TEST(client->get(0) == 99U);
    BOOST_TEST(client->get(1) == 2965U);
    BOOST_TEST(client->get(2) == 555U);
    BOOST_TEST(client->get(3) == 2740U); // This sensor is still resting.
    units[1].set_distance(30, 0);
    BOOST_TEST(client->ask("I 0").starts_with("E 5"));
}

BOOST_FIXTURE_TEST_CASE(a_stepper_moves_without_blocking_and_halts_at_the_end, Rig) {
    start(stepper_channels);
    client->wait_for_value(2, zero);
    BOOST_TEST(was_sent({stepper, command::set_speed, 22, 0x0f, 0xa0}));
    client->set(1, zero + 30);
    client->set(1, zero + 30);
    wait_for_travel(60);
    client->set(0, zero - 5);
    client->wait_for_value(2, zero - 5);
    client->set(5, zero + most_signed);
    CHECK_CONTAINS(client->ask(fmt::format("O 1 {}", zero + 1)), "counts only to");
    client->set(1, zero - 10);
    wait_for_travel(-15);

    CHECK_CONTAINS(client->ask("O 3 0"), "the least speed is 16");
    client->set(3, 16);
    client->set(0, 0);
    BOOST_TEST(unit.is_moving(22));
    client->set(4, 1);
    BOOST_TEST(!unit.is_moving(22));
    client->set(0, 0);
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(!unit.is_moving(22));
    BOOST_TEST(units.sent(stepper, command::step) == 0U);
}

BOOST_FIXTURE_TEST_CASE(no_action_is_done_twice, Rig) {
    Channels channels = stepper_channels;
    channels.emplace_back("ir_send", "pin = 9");
    channels.emplace_back("digital_out", "pin = 13; field = 'pulse'; idle = 'high'");
    start(channels, "timeout = '1s'");
    client->insist(6, 0x20df10ef);
    client->insist(7, 1500);
    client->wait_for_value(2, zero);
    BOOST_TEST(unit.level(13));
    BOOST_TEST(client->ask("O 7 100001").starts_with("E "));

    lose_reply(stepper, command::go_to);
    client->set(1, zero + 20);
    wait_for_travel(20);
    lose_reply(ir_send, command::write);
    CHECK_CONTAINS(client->ask("O 6 7"), "not repeated");
    lose_reply(digital_out, command::pulse);
    CHECK_CONTAINS(client->ask("O 7 20"), "not repeated");

    units[1].press_reset();
    daemon->wait_for_log("it restarted");
    client->wait_for_value(2, zero);
    client->insist(7, 0);
    BOOST_TEST(unit.travel(22) == 20);
    BOOST_TEST(unit.ir_sent(9) == (std::vector<uint32_t>{0x20df10ef, 7}));
    BOOST_TEST((unit.pulses(13) == std::vector<Duration>{1500us, 20us}));
}

BOOST_FIXTURE_TEST_CASE(nothing_follows_a_blocking_command, Rig) {
    std::optional<Message> blocking;
    units.passes = [&](const Message& message) {
        BOOST_TEST_REQUIRE(!(blocking && message.source == master));
        if (blocking && answers(message, *blocking))
            blocking.reset();
        if (is(message, led_strip, command::show_rgb) || is(message, ultrasonic, command::read))
            blocking = message;
        return true;
    };
    unit.set_distance(30, 50);
    start({{"led_strip", "pin = 6; count = 300; order = 'rgb'; led = 0"},
           {"led_strip", "pin = 6; count = 300; order = 'rgb'; led = 299"},
           {"ultrasonic", "pins = [30, 31]"},
           {"digital_in", "pin = 2; notify = false"}},
          "timeout = '20s'\npoll = '1ms'");
    client->wait_for_value(2, 50);
    Client listener(*daemon);
    listener.listen({2, 3});
    for (uint32_t i = 1; i <= 10; ++i)
        client->insist(i % 2, i);
    BOOST_TEST(unit.leds(6).at(0) == 10U);
    BOOST_TEST(unit.leds(6).at(299) == 9U);
    BOOST_TEST(was_sent({led_strip, command::set_up, 6, 0x06, 0x01, 0x2c}));
    daemon.reset();
}

BOOST_FIXTURE_TEST_CASE(an_earlier_object_on_a_second_pin_is_reset_away_after_the_tone, Rig) {
    units.prepare({master, 1, {digital_out, command::set_up, 6}});
    units.passes = [&](const Message& message) {
        BOOST_TEST_REQUIRE(!(is(message, unit_control, command::reset) && unit.tone(3) != 0));
        return message.command() != command::start || units.sent(unit_control, command::reset) > 0;
    };
    start({{"tone", "pin = 3; initial = 440"}, {"motor", "pins = [5, 6]; initial = 0"}});
    wait_until([&] { return unit.starts() == 2 && unit.duty(6) == 255 && unit.tone(3) == 440; },
               "both outputs");
    BOOST_TEST(was_sent({tone, command::stop_tone, 3}));
}

BOOST_FIXTURE_TEST_CASE(a_user_channel_that_the_sketch_made_is_used, Rig) {
    units.prepare({master, 1, {user_channel, command::set_up, 0}});
    unit.set_user(0, 42);
    start({{"user", "pin = 0"}, {"analog_out", "pin = 66"}});
    client->wait_for_value(0, 42);
    daemon->wait_for_log("only a Due");
    BOOST_TEST(unit.starts() == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_uart_is_a_pty_that_loses_nothing, Rig) {
    const auto port = [&](unsigned uart, std::string_view keys) {
        return fmt::format("[port.p{0}]\ndevice = 'arduino'\nuart = {0}\nlink = '{1}{0}'\n{2}\n",
                           uart, folder / "tty", keys);
    };
    start({{"digital_out", "pin = 2"}}, "timeout = '20s'",
          port(1, "baud = 4800") + port(4, "") +
              port(2, "baud = 115200\ndata_bits = 7\nparity = 'odd'\nstop_bits = 2"));
    daemon->wait_for_log("UART 4 of unit 1 as a port: the unit refused it");
    BOOST_TEST(unit.uart(1).config == 0x06);
    BOOST_TEST(unit.uart(2).baud == 115200U);
    BOOST_TEST(unit.uart(2).config == 0x3c);

    std::vector<uint8_t> bytes(700);
    for (size_t i = 0; i < bytes.size(); ++i)
        bytes[i] = static_cast<uint8_t>(i * 7);
    const std::string text(bytes.begin(), bytes.end());
    Stream tty(Fd(open((folder / "tty1").c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC)));
    units[1].feed_uart(1, bytes);
    tty.send(text);
    client->set(0, 1);
    BOOST_TEST((tty.take(text.size()) == text));
    wait_until([&] { return unit.uart(1).sent.size() >= bytes.size(); }, "the bytes");
    BOOST_TEST((unit.uart(1).sent == bytes));

    units[1].press_reset();
    daemon->wait_for_log("it restarted");
    tty.send("!");
    wait_until([&] { return unit.uart(1).sent.size() > bytes.size(); }, "the port to work again");
}

BOOST_AUTO_TEST_CASE(channels_must_agree_on_what_they_share) {
    const std::string head = std::string(device) + "serial = '/dev/ttyACM0'\n";
    const std::pair<Channels, const char*> cases[] = {
        {{{"motor", "pins = [5, 6]"}, {"servo", "pin = 6"}}, "pin 6 of unit 1"},
        {{{"multi_in", "pin = 2; count = 4"}, {"digital_in", "pin = 5"}}, "pin 5 of unit 1"},
        {{{"servo", "pin = 6"}, {"servo", "pin = 6"}}, "the angle on pin 6"},
        {{{"led_strip", "pin = 6; count = 9"}, {"led_strip", "pin = 6; count = 9; led = 4"}},
         "LED 4 on pin 6"},
        {{{"stepper", "pins = [2, 3]; speed = 20"},
          {"stepper", "pins = [2, 3]; field = 'steps'; speed = 30"}},
         "the fixed speed on pin 2"},
        {{{"stepper", "pins = [2, 3]; mode = 'four_wire'"}}, "four pins"},
        {{{"stepper", "pins = [2, 3, 4]"}}, "four pins"},
        {{{"stepper", "pins = [2, 3]; field = 'angle'"}}, "\"target\""},
        {{{"encoder", "pins = [2, 2]"}}, "pins that differ"},
        {{{"encoder", "pins = [2, 3]; limits = [4, 4]"}}, "lo below hi"},
        {{{"multi_out", "pin = 2"}}, "has no count"}};
    for (const auto& [channels, part] : cases) {
        const std::string found = mistakes(head + spell(channels));
        CHECK_CONTAINS(found, part);
        BOOST_TEST(count(found, "\n") == 1U, found);
    }
}

BOOST_FIXTURE_TEST_CASE(a_preset_stops_the_move_first, Rig) {
    start({{"stepper", "pins = [2, 3]; range = [0, 1000000]"},
           {"stepper", "pins = [2, 3]; range = [0, 1000000]; field = 'preset'"},
           {"stepper", "pins = [2, 3]; range = [0, 1000000]; field = 'position'"}},
          "timeout = '20s'");
    client->wait_for_value(2, 0);
    client->set(0, 1000000);
    client->set(1, 77);
    let_pass(50ms); // This is the time of five steps.
    BOOST_TEST(client->get(2) == 77U);
}

BOOST_AUTO_TEST_CASE(a_safe_value_must_be_one_that_the_firmware_takes) {
    CHECK_CONTAINS(mistakes("[device.a]\ndriver = 'rioc'\nserial = 'a'\n[channel.0]\ndevice = 'a'\n"
                            "object = 'tone'\npin = 3\ndirection = 'output'\nsafe = 5"),
                   "9: safe can never be written");
}
