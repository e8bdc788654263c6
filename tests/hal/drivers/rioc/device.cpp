// These tests run the built daemon against emulated RIOC units on a pty.

#include "tests/support/rioc.h"

#include <fmt/core.h>

#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::rioc;

namespace {

std::string channel(unsigned number, std::string_view object, unsigned pin,
                    std::string_view keys = "") {
    return fmt::format("[channel.{}]\ndevice = 'arduino'\nobject = '{}'\npin = {}\n{}\n", number,
                       object, pin, keys);
}

std::string online(unsigned number, unsigned unit) {
    return fmt::format("[channel.{}]\ndevice = 'arduino'\nonline = true\nunit = {}\n", number,
                       unit);
}

const std::string table = channel(0, "digital_in", 2) + channel(1, "digital_out", 7) +
                          channel(2, "pwm_out", 5) + channel(3, "analog_in", 14) + online(4, 1);
// These keys are for tests that wait for timeouts.
constexpr std::string_view hasty = "timeout = '150ms'\npoll = '30ms'\nboot_time = '0s'";

struct Rig {
    Rig() { units.plug_serial(folder / "port"); }

    void start(const std::string& channels, std::string_view keys = "timeout = '20s'") {
        client.reset();
        daemon.reset();
        daemon.emplace(fmt::format("[device.arduino]\ndriver = 'rioc'\nserial = '{}'\n{}\n{}",
                                   folder / "port", keys, channels));
        client.emplace(*daemon);
    }

    // Serves `table`, with both outputs on.
    void start_running(std::string_view keys = "timeout = '20s'") {
        units.add();
        start(table, keys);
        wait_for_table(0, 0);
        client->set(1, 1);
        client->set(2, 99);
    }

    void wait_for_table(unsigned level, unsigned duty) {
        wait_until([&] { return units[1].is_output(7) && units[1].level(7) == level; }, "pin 7");
        wait_until([&] { return units[1].is_output(5) && units[1].duty(5) == duty; }, "pin 5");
        for (const auto& [number, value] :
             {std::pair{0U, 1U}, {1, level}, {2, duty}, {3, 0}, {4, 1}})
            client->wait_for_value(number, value);
        BOOST_TEST(units[1].misdirected() == 0U);
    }

    std::string status(std::string_view field) { return daemon->status("arduino unit 1", field); }

    Folder folder;
    RiocUnits units;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(serves_the_four_objects, Rig) {
    start_running("timeout = '20s'\npoll = '1000s'");
    BOOST_TEST(units[1].level(7));
    BOOST_TEST(units[1].duty(5) == 99);
    BOOST_TEST(client->ask("O 2 256").starts_with("E "));
    units[1].set_analog(14, 511);
    BOOST_TEST(client->get(3) == 0x7fdfU);
    BOOST_TEST(status("firmware") == "RIOC 0.53");

    // No pin of a unit that was heard to power up needs a preset.
    const size_t resets = units.sent(unit_control, command::reset);
    units[1].set_analog(14, 0);
    units[1].press_reset();
    wait_for_table(1, 99);
    BOOST_TEST(units.sent(unit_control, command::reset) == resets);

    client->listen({0, 3});
    BOOST_TEST(Client(*daemon).get(0) == 1U);
    for (int edge = 0; edge < 100; ++edge)
        units[1].set_input(2, edge % 2);
    for (int edge = 0; edge < 100; ++edge)
        BOOST_TEST_REQUIRE(client->line() == fmt::format("0 {}", edge % 2));
    units[1].set_analog(14, 1023);
    BOOST_TEST(client->line() == "3 65535");
}

BOOST_FIXTURE_TEST_CASE(set_up_keys_reach_the_unit_and_a_filter_fills_first, Rig) {
    units.add().set_analog(14, 1023);
    start(channel(0, "digital_in", 2, "filter = 4\nsample_interval = '50ms'") +
          channel(1, "digital_in", 3, "bias = 'none'\nnotify = false") +
          channel(2, "analog_in", 14,
                  "filter = 8\nsample_interval = '20ms'\nnotify_interval = '10ms'\n"
                  "significant_bits = 4"));
    for (const auto& [ask, first] : {std::pair{"I 2", "2 65535"}, {"I 0", "0 1"}, {"I 1", "1 0"}}) {
        std::string reply;
        wait_until([&, ask = ask] { return !(reply = client->ask(ask)).starts_with("E 5"); }, ask);
        BOOST_TEST(reply == first);
    }
    for (const Payload& data : {Payload{1, 0, 2, 0, 4, 0xc3, 0x50}, Payload{1, 0, 3, 1},
                                Payload{1, 2, 3, 0}, Payload{3, 2, 14, 1, 0, 10, 4}})
        BOOST_TEST(std::ranges::count(units.requests, Message{master, 1, data}) == 1);
}

BOOST_FIXTURE_TEST_CASE(polling_makes_up_for_a_lost_notification, Rig) {
    start_running();
    units.passes = [](const Message& message) { return !is_notification(message); };
    client->listen({0});
    BOOST_TEST(Client(*daemon).get(0) == 1U);
    units[1].set_input(2, false);
    BOOST_TEST(client->line() == "0 0");
}

BOOST_FIXTURE_TEST_CASE(keeps_four_frames_in_flight_at_most, Rig) {
    int in_flight = 0;
    int most = 0;
    units.add(1, mega);
    units.passes = [&](const Message& message) {
        if (message.command() == command::start)
            return false;
        most = std::max(most, in_flight += message.source == master ? 1 : -1);
        // The unit dawdles, so that requests pile up.
        if (is(message, digital_out, command::set_up) && message.channel() % 10 == 0)
            units.prepare({master, 1, {unit_control, command::sleep, 0, 50}});
        return true;
    };
    std::string channels;
    for (unsigned i = 0; i < 40; ++i)
        channels += channel(i, "digital_out", 20 + i, "initial = 1");
    start(channels);
    for (unsigned i = 0; i < 40; ++i)
        wait_until([&] { return units[1].level(20 + i); }, "an output");
    BOOST_TEST(most == 4);
    units.passes = [](const Message&) { return true; };
}

BOOST_FIXTURE_TEST_CASE(a_bootloader_is_no_fault, Rig) {
    units.add().press_reset(1000s);
    start(table, "timeout = '150ms'\nboot_time = '60s'");
    client->wait_for_fault(0);
    wait_until([&] { return units.sent(unit_control, command::version) >= 4; }, "probes");
    units[1].press_reset();
    wait_for_table(0, 0);
    BOOST_TEST(!contains(daemon->log(), "unit 1"));
}

BOOST_FIXTURE_TEST_CASE(a_refused_pin_faults_its_own_channel, Rig) {
    units.add();
    start(table + channel(5, "analog_in", 0) + channel(6, "digital_out", 99));
    daemon->wait_for_log("pin 99");
    daemon->wait_for_log("A0 is 14");
    CHECK_CONTAINS(client->wait_for_fault(5), "pin 0 of unit 1 as analog_in: the unit refused it");
    BOOST_TEST(client->ask("O 6 1").starts_with("E 5"));
    wait_for_table(0, 0);
    BOOST_TEST(units[1].starts() <= 3U); // The preset of pin 14 takes two starts.
}

BOOST_FIXTURE_TEST_CASE(a_restart_brings_the_outputs_back, Rig) {
    start_running();
    units[1].press_reset();
    wait_for_table(1, 99);
    BOOST_TEST(status("restarts") == "1");
}

BOOST_FIXTURE_TEST_CASE(so_does_a_restart_that_is_not_heard, Rig) {
    start_running(hasty);
    units.passes = [](const Message& message) { return message.command() != command::start; };
    units[1].press_reset();
    wait_for_table(1, 99);
    daemon->wait_for_log("it restarted");
}

BOOST_FIXTURE_TEST_CASE(a_silent_unit_is_a_fault_and_a_failed_write_stays_failed, Rig) {
    start_running(hasty);
    const unsigned starts = units[1].starts();
    units[1].mute(true);
    BOOST_TEST(client->ask("I 0").starts_with("E 5"));
    BOOST_TEST(client->ask("O 2 7").starts_with("E 5"));
    client->wait_for_value(4, 0);
    const size_t probes = units.sent(unit_control, command::version);
    wait_until([&] { return units.sent(unit_control, command::version) > probes + 1; },
               "more probes");
    units[1].mute(false);
    wait_for_table(1, 99);
    BOOST_TEST(units[1].starts() == starts);
    daemon->wait_for_log("working again");
    BOOST_TEST(count(daemon->log(), "Could not reach unit 1") == 1U);
}

BOOST_FIXTURE_TEST_CASE(a_write_whose_replies_are_lost_is_undone, Rig) {
    start_running(hasty);
    units.passes = [](const Message& m) { return !is(m, digital_out, 0x83) || m.data[3] != 7; };
    BOOST_TEST(client->ask("O 2 7").starts_with("E 5"));
    wait_for_table(1, 99);
}

BOOST_FIXTURE_TEST_CASE(a_late_reply_is_not_taken_for_the_next, Rig) {
    start_running(hasty);
    // The unit reads the pin, but that reply and all behind it are held up past the timeout.
    client->wait_for_value(3, 0);
    std::vector<Message> held;
    bool holding = true;
    units.passes = [&](const Message& message) {
        if (is_notification(message))
            return false;
        if (!holding || message.source == master || (held.empty() && !is(message, analog_in, 0x81)))
            return true;
        held.push_back(message);
        units[1].set_analog(14, 1023);
        holding = !is(message, unit_control, 0x82);
        for (const Message& late : holding ? std::vector<Message>() : held)
            units.inject(late);
        return false;
    };
    const std::string reply = client->ask("I 3");
    // Error 5 is right if this process was held up.
    BOOST_TEST((reply == "3 65535" || reply.starts_with("E 5 ")), reply);
    client->wait_for_value(3, 65535);
    BOOST_TEST(status("late_replies") != "0");
    units.passes = [](const Message&) { return true; };
}

BOOST_FIXTURE_TEST_CASE(an_output_that_a_stray_frame_changed_is_restored, Rig) {
    start_running();
    units.prepare({master, 1, {digital_out, command::write, 7, 0}});
    BOOST_TEST(!units[1].level(7));
    wait_for_table(1, 99);
}

BOOST_FIXTURE_TEST_CASE(junk_costs_no_good_frame, Rig) {
    start_running("timeout = '20s'\npoll = '1000s'");
    client->listen({0});
    BOOST_TEST(Client(*daemon).get(0) == 1U);
    Frame damaged = encode({1, master, {digital_in, command::notification, 2, 0}});
    damaged[9] ^= 4;
    units.inject(damaged);
    units.inject(Bytes(damaged).first(9));
    units.inject({9, master, {digital_in, command::notification, 2, 0}});
    units[1].set_input(2, false);
    BOOST_TEST(client->line() == "0 0");
    BOOST_TEST(daemon->status("arduino", "junk_bytes") == "23");
    BOOST_TEST(daemon->status("arduino", "other_unit_heard") == "9");
}

BOOST_FIXTURE_TEST_CASE(objects_of_an_earlier_run_are_quieted_and_reset_away, Rig) {
    units.add();
    units.prepare({master, 1, {digital_out, command::set_up, 2}});
    units.prepare({master, 1, {digital_out, command::write, 2, 1}});
    for (const uint8_t pin : {14, 15}) {
        units.prepare({master, 1, {analog_in, command::set_up, pin}});
        units.prepare({master, 1, {analog_in, command::set_notification, pin, 1, 0, 5}});
    }
    start(table);
    wait_for_table(0, 0);
    BOOST_TEST(!units[1].is_output(2));
    BOOST_TEST(units[1].starts() == 3U); // The last start is for the preset of pin 14.
    BOOST_TEST(status("restarts") == "0");
}

BOOST_FIXTURE_TEST_CASE(a_unit_that_cannot_be_reset_loses_only_the_pin_in_use, Rig) {
    units.add(1, leonardo);
    units.prepare({master, 1, {digital_out, command::set_up, 2}});
    start(channel(0, "digital_in", 2) + channel(1, "digital_in", 3));
    daemon->wait_for_log("press the unit's reset button");
    client->wait_for_value(1, 1);
    BOOST_TEST(client->ask("I 0").starts_with("E 5"));
    BOOST_TEST(units[1].misdirected() == 0U);
    BOOST_TEST(units.sent(unit_control, command::reset) == 1U);
    units[1].press_reset();
    client->wait_for_value(0, 1);
}

BOOST_FIXTURE_TEST_CASE(a_unit_that_hangs_at_reset_has_its_port_reopened, Rig) {
    units.add();
    units.prepare({master, 1, {digital_out, command::set_up, 2}});
    units.passes = [&](const Message& message) {
        if (is(message, unit_control, command::reset))
            units.prepare({master, 1, {unit_control, command::version}});
        return true;
    };
    start(table, hasty);
    daemon->wait_for_log("it hung");
    units[1].press_reset(); // A pty has no DTR.
    // The unit may hang again for the preset of pin 14, which is then given up.
    wait_until(
        [&] {
            if (count(daemon->log(), "it hung") == 2 && units[1].is_hung())
                units[1].press_reset();
            return units[1].is_output(7);
        },
        "the set-up");
    wait_for_table(0, 0);
}

BOOST_FIXTURE_TEST_CASE(a_port_may_be_missing_and_come_and_go, Rig) {
    units.unplug();
    units.add();
    start(table);
    client->wait_for_fault(0);
    daemon->wait_for_log("plug the adapter in");
    units.plug_serial(folder / "port");
    wait_for_table(0, 0);
    client->set(1, 1);
    units.unplug();
    client->wait_for_value(4, 0);
    units[1].press_reset();
    units.plug_serial(folder / "port");
    wait_for_table(1, 0);
}

BOOST_FIXTURE_TEST_CASE(dead_units_do_not_hold_up_a_live_one, Rig) {
    std::string channels = channel(0, "digital_out", 7, "unit = 1");
    for (unsigned unit = 2; unit < 10; ++unit)
        channels += channel(unit, "digital_out", 7, fmt::format("unit = {}", unit));
    units.add();
    start(channels, "timeout = '60s'");
    client->wait_for_value(0, 0);
    for (unsigned i = 1; i < 20; ++i)
        client->set(0, i % 2);
    BOOST_TEST(units[1].level(7));
    BOOST_TEST(daemon->status("arduino unit 2", "timeouts") == "0");
}

BOOST_FIXTURE_TEST_CASE(dead_units_get_a_tenth_of_the_line, Rig) {
    std::string channels;
    for (unsigned unit = 1; unit <= 40; ++unit)
        channels += online(unit, unit);
    const Time began = now();
    start(channels, "timeout = '1ms'\nboot_time = '0s'");
    // Each missing unit counts as dead after two probes.
    wait_until([&] { return units.requests.size() > 2 * 40 + 20; }, "probes");
    BOOST_TEST((now() - began >= 20 * 10 * 2 * emulated::frame_time));
}

BOOST_FIXTURE_TEST_CASE(a_unit_that_was_left_silent_is_told_to_answer, Rig) {
    units.add();
    units.prepare({master, 1, {unit_control, command::silence_unit, true}});
    start(channel(0, "digital_out", 7));
    client->wait_for_value(0, 0);
    client->set(0, 1);
}

BOOST_AUTO_TEST_CASE(mistakes_say_what_would_be_right) {
    const std::string device = "[device.arduino]\ndriver = 'rioc'\nserial = '/dev/ttyACM0'\n";
    const std::string rising = channel(0, "digital_in", 2, "edge = 'rising'");
    BOOST_TEST(mistakes(device + rising + channel(1, "digital_in", 2, "edge = 'falling'")) == "");
    const std::string found = mistakes(
        device + "bitrate = 500000\n" + rising + channel(1, "digital_in", 2, "bias = 'none'") +
        channel(2, "digital_out", 7) + channel(3, "pwm_out", 7) + channel(4, "relay", 8) +
        channel(5, "digital_in", 9, "unit = 255\nsample_interval = '1ms'") +
        channel(6, "digital_out", 10, "filter = 2"));
    for (const char* part :
         {"a serial port takes baud", "pin 2 of unit 1", "pin 7 of unit 1", "\"pwm_out\"",
          "from 1 to 254", "needs a filter", "unknown key filter"})
        CHECK_CONTAINS(found, part);
    BOOST_TEST(count(found, "\n") == 7U);
    CHECK_CONTAINS(mistakes("[device.arduino]\ndriver = 'rioc'\n"), "needs serial");
}
