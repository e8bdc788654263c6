// These tests run interlocks and tracks on a RIOC line that is slow or loses frames.

#include <filesystem>

#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::one_unit;

namespace {

constexpr uint8_t sensor_pin = 2;
constexpr uint8_t output_pin = 7;

// The door is channel 0, and is closed at 1. The motor is channel 1.
Channels door_and_motor(const std::string& door_keys = "notify = false;poll = '1ms'") {
    return {{"digital_in", "pin = 2;name = 'door';" + door_keys},
            {"digital_out", "pin = 7;interlock = { door = 1 }"}};
}

bool is_sensor_read(const Message& message) {
    return is(message, digital_in, command::read) && message.channel() == sensor_pin &&
           message.destination == 1;
}

struct GuardRig : Rig {
    void slow_down() {
        units.unplug();
        std::filesystem::remove(folder / "port");
        units.plug_serial(folder / "port", 9600);
    }

    size_t sensor_reads() const { return std::ranges::count_if(units.requests, is_sensor_read); }

    void wait_for_sensor_reads(size_t count) {
        wait_until([&, had = sensor_reads()] { return sensor_reads() >= had + count; }, "reads");
    }

    size_t switch_ons() const {
        return std::ranges::count(units.requests,
                                  Message{master, 1, {digital_out, command::write, output_pin, 1}});
    }
};

// A TrackRig has an active-low trigger and a gate, and counts parts and missed parts.
struct TrackRig : GuardRig {
    static constexpr unsigned parts = 10;
    static constexpr unsigned missed = 11;

    void start_track(const std::string& poll, const std::string& tolerance = "10s") {
        start({{"digital_in", "pin = 2;name = 'beam';active_low = true;poll = '" + poll + "'"},
               {"digital_out", "pin = 7;pulse = '20ms';track = 'belt';at = '1ms';when = 'always';"
                               "tolerance = '" +
                                   tolerance + "'"}},
              "timeout = '1s'\npoll = '600s'",
              "[device.belt]\ndriver = 'track'\ntrigger = 'beam'\n"
              "[channel.10]\ndevice = 'belt'\nfield = 'parts'\n"
              "[channel.11]\ndevice = 'belt'\nfield = 'missed'\n");
        client->wait_for_value(0, 0);
        client->wait_for_value(1, 0);
    }

    // Changes the trigger's pin, and loses the notification of that.
    void change_untold(bool level) {
        bool is_lost = false;
        units.passes = [&](const Message& message) {
            is_lost |= is_notification(message);
            return !is_notification(message);
        };
        units[1].set_input(sensor_pin, level);
        wait_until([&] { return is_lost; }, "the notification");
        units.passes = [](const Message&) { return true; };
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_door_is_read_on_a_saturated_line_with_a_dead_neighbour, GuardRig) {
    slow_down();
    Channels channels = door_and_motor();
    channels.emplace_back("led_strip", "pin = 6;count = 1024;initial = 'keep';safe = 'keep'");
    for (unsigned pin = 22; pin < 42; ++pin)
        channels.emplace_back("digital_in", fmt::format("pin = {};poll = '1ms'", pin));
    for (unsigned pin = 2; pin < 202; ++pin)
        channels.emplace_back("digital_in", fmt::format("unit = 9;pin = {}", pin));
    start(channels, "timeout = '2s'\nboot_time = '0s'");
    client->insist(1, 1);
    Client listener(*daemon);
    for (unsigned channel = 3; channel < 23; ++channel)
        BOOST_TEST(listener.ask(fmt::format("A {}", channel)) == "");
    listener.send("L\n");
    Client painter(*daemon);
    painter.send("O 2 255\n");
    wait_until([&] { return units.sent(led_strip, command::set_rgb) > 0; }, "the strip");

    units.requests.clear();
    wait_until([&] { return units.requests.size() >= 120; }, "requests");
    const size_t door = sensor_reads();
    BOOST_TEST(door >= 120U / 6); // The door has one read under way at most.
    BOOST_TEST(units.sent(led_strip, command::set_rgb) >= 5U);
    BOOST_TEST(units.sent(digital_in, command::read) - door >= 5U);

    BOOST_TEST_REQUIRE(unit.level(output_pin));
    units.requests.clear();
    units[1].set_input(sensor_pin, false);
    wait_until([&] { return !unit.level(output_pin); }, "the motor to stop");
    BOOST_TEST(units.requests.size() <= 16U);

    daemon->wait_for_log("polling the watched inputs would take");
    wait_until([&] { return std::stoi(daemon->status("arduino", "busy_percent")) > 0; }, "load");
}

BOOST_FIXTURE_TEST_CASE(many_doors_have_every_second_request, GuardRig) {
    Channels channels;
    for (unsigned pin = 22; pin < 30; ++pin) {
        channels.emplace_back("digital_in",
                              fmt::format("pin = {0};name = 'door{0}';poll = '1ms'", pin));
        channels.emplace_back("digital_out",
                              fmt::format("pin = {};interlock = {{ door{} = 1 }}", pin + 8, pin));
        channels.emplace_back("analog_in",
                              fmt::format("pin = {};notify = false;poll = '1ms'", pin + 32));
    }
    slow_down();
    start(channels);
    for (unsigned channel = 0; channel < channels.size(); ++channel)
        client->wait_for_value(channel, channel % 3 == 0);
    client->listen({2, 5, 8, 11, 14, 17, 20, 23});
    units.requests.clear();
    wait_until([&] { return units.requests.size() >= 60; }, "requests");
    BOOST_TEST(units.sent(digital_in, command::read) >= 24U);
    BOOST_TEST(units.sent(analog_in, command::read) >= 24U);
}

BOOST_FIXTURE_TEST_CASE(the_starts_of_pulses_do_not_keep_a_door_from_being_read, GuardRig) {
    Channels channels = door_and_motor();
    channels.emplace_back("digital_in", "pin = 3;name = 'beam';active_low = true");
    for (unsigned pin = 22; pin < 52; ++pin)
        channels.emplace_back("digital_out",
                              fmt::format("pin = {};pulse = '60s';track = 'belt';at = '1ms';"
                                          "when = 'always';tolerance = '10s'",
                                          pin));
    slow_down();
    start(channels, "timeout = '20s'", "[device.belt]\ndriver = 'track'\ntrigger = 'beam'\n");
    for (unsigned channel = 0; channel < channels.size(); ++channel)
        client->wait_for_value(channel, channel == 0);
    units.requests.clear();
    units[1].set_input(3, false);
    wait_until([&] { return units.sent(digital_out, command::write) >= 30; }, "the gates");
    const auto first_gate = std::ranges::find_if(units.requests, [](const Message& message) {
        return is(message, digital_out, command::write);
    });
    BOOST_TEST(std::count_if(first_gate, units.requests.end(), is_sensor_read) >= 4);
}

BOOST_FIXTURE_TEST_CASE(a_lost_reply_and_blocking_commands_stop_no_motor, GuardRig) {
    Channels channels = door_and_motor();
    channels.emplace_back("digital_out", "pin = 8;field = 'pulse'");
    channels.emplace_back("digital_out", "pin = 9;field = 'pulse'");
    start(channels, "timeout = '300ms'");
    client->insist(1, 1);
    client->insist(2, 1);
    client->insist(3, 1);
    lose_reply(digital_in, command::read);
    wait_for_sensor_reads(5);

    units.requests.clear();
    Client other(*daemon);
    for (int i = 0; i < 8; ++i) {
        client->send("O 2 100000\n");
        other.send("O 3 100000\n");
    }
    wait_until([&] { return units.sent(digital_out, command::pulse) == 16; }, "the pulses");
    BOOST_TEST(sensor_reads() >= 7U);
    BOOST_TEST(units.sent(digital_out, command::write) == 0U);
    BOOST_TEST(unit.level(output_pin));
}

BOOST_FIXTURE_TEST_CASE(a_door_whose_reading_is_too_old_stops_the_motor_and_recovers, GuardRig) {
    start(door_and_motor("poll = '20ms';max_age = '500ms'"), "timeout = '2s'\npoll = '600s'");
    client->insist(1, 1);
    lose_reply(digital_in, command::read);
    wait_until([&] { return !unit.level(output_pin); }, "the motor to stop");
    wait_for_sensor_reads(3);
    client->insist(1, 1);
    BOOST_TEST(unit.level(output_pin));
}

BOOST_FIXTURE_TEST_CASE(a_recalled_write_is_not_repeated, GuardRig) {
    start(door_and_motor("poll = '600s'"), "timeout = '1s'\npoll = '600s'");
    client->insist(1, 1);
    client->insist(1, 0);
    units.requests.clear();
    units.passes = [](const Message& message) {
        return !is(message, digital_out, command::write) || message.parameter(0) == 0;
    };
    client->send("O 1 1\n");
    wait_until([&] { return switch_ons() == 1; }, "the write");
    units[1].set_input(sensor_pin, false);
    BOOST_TEST(client->line().starts_with("E "));
    client->wait_for_value(1, 0);
    BOOST_TEST(switch_ons() == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_pulse_is_not_repeated_past_its_tolerance, TrackRig) {
    start_track("600s", "700ms");
    units.passes = [](const Message& message) {
        return !is(message, digital_out, command::write) || message.parameter(0) == 0;
    };
    units[1].set_input(sensor_pin, false);
    client->wait_for_value(missed, 1);
    client->wait_for_value(1, 0);
    BOOST_TEST(switch_ons() <= 1U);
}

BOOST_FIXTURE_TEST_CASE(a_trigger_that_notifies_the_same_level_twice_misses_a_part, TrackRig) {
    start_track("600s");
    units[1].set_input(sensor_pin, false);
    client->wait_for_value(parts, 1);
    BOOST_TEST(client->get(missed) == 0U);
    change_untold(true);
    units[1].set_input(sensor_pin, false);
    client->wait_for_value(missed, 1);
}

BOOST_FIXTURE_TEST_CASE(a_level_that_only_a_poll_finds_misses_a_part, TrackRig) {
    start_track("20ms");
    wait_for_sensor_reads(2);
    change_untold(false);
    client->wait_for_value(missed, 1);
    units[1].set_input(sensor_pin, true);
    wait_for_sensor_reads(4);
    BOOST_TEST(client->get(missed) == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_poll_that_overtakes_its_notification_misses_nothing, TrackRig) {
    start_track("20ms");
    wait_for_sensor_reads(2);
    // The notification is held back, and follows the first reply that has the new level.
    std::optional<Message> held;
    units.disturb = [&](const Message& message, std::vector<uint8_t>& frame) {
        if (is_notification(message)) {
            held = message;
            frame.clear();
        } else if (held && is(message, digital_in, command::read | command::reply_bit)) {
            std::ranges::copy(encode(*std::exchange(held, {})), std::back_inserter(frame));
        }
        return Duration{};
    };
    units[1].set_input(sensor_pin, false);
    client->wait_for_value(parts, 1);
    wait_until([&] { return switch_ons() == 1; }, "the gate");
    wait_for_sensor_reads(4);
    units.disturb = nullptr;
    BOOST_TEST(client->get(missed) == 0U);
}
