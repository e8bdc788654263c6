// These tests run the built daemon against emulated RIOC units on a bad line.

#include "tests/support/rioc_faults.h"

#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(over_a_serial_port) {
    const Folder folder;
    RiocUnits units;
    const auto replug = [&] {
        units.unplug();
        units.plug_serial(folder / "port", 0);
    };
    replug();
    check_under_faults(units, "serial = '" + folder / "port" + "'", 40ms, replug);
}

BOOST_AUTO_TEST_CASE(over_a_websocket_bridge) {
    const Folder folder;
    RiocUnits units;
    std::optional<Process> bridge;
    std::string url;
    std::string port = "0";
    const auto replug = [&] {
        bridge.reset();
        units.unplug();
        units.plug_serial(folder / "port", 0);
        bridge.emplace(std::vector<std::string>{"/usr/bin/python3",
                                                source_path("tests/support/rioc_bridge.py"),
                                                folder / "port", "--pace", "0", "--port", port});
        url = bridge->io->line();
        port = std::to_string(std::stoi(url.substr(url.rfind(':') + 1)));
    };
    replug();
    check_under_faults(units, "pace = '0s'\nwebsocket = '" + url + "'", 40ms, replug);
}

BOOST_AUTO_TEST_CASE(lost_resets_do_not_cost_a_pin) {
    using namespace rioc;
    const Folder folder;
    RiocUnits units;
    units.add(1, mega);
    units.prepare({master, 1, {digital_out, command::set_up, 2}});
    unsigned resets = 0;
    units.passes = [&](const Message& message) {
        return message.data != Payload{unit_control, command::reset} || ++resets > 3;
    };
    units.plug_serial(folder / "port");
    const Daemon daemon("[device.bus]\ndriver = 'rioc'\nserial = '" + folder / "port" +
                        "'\n[channel.0]\ndevice = 'bus'\nobject = 'digital_in'\npin = 2\n");
    Client(daemon).wait_for_value(0, 1);
}

// In these tests, a SETUP finds its pin free and its reply is lost, or it finds the pin taken. Its
// repetition answers 0 either way.
BOOST_AUTO_TEST_SUITE(holder_in_doubt)

using namespace one_unit;

BOOST_FIXTURE_TEST_CASE(after_a_preset_and_a_lost_start_message, Rig) {
    units.passes = [this, has_lost = false](const Message& message) mutable {
        if (is(message, unit_control, command::start) && units.sent(digital_in, command::set_up))
            return std::exchange(has_lost, true);
        return !is(message, analog_in, command::set_up | command::reply_bit) ||
               units.sent(analog_in, command::set_up) > 1;
    };
    unit.set_analog(54, 1023);
    start({{"analog_in", "pin = 54"}}, hasty);
    client->wait_for_value(0, 65535);
}

BOOST_FIXTURE_TEST_CASE(after_a_preset_that_followed_a_restart, Rig) {
    units.passes = [this](const Message& message) {
        if (!is(message, digital_in, command::set_up) ||
            units.sent(digital_in, command::set_up) > 1)
            return !is(message, analog_in, command::set_up | command::reply_bit) ||
                   units.sent(analog_in, command::set_up) > 1;
        unit.press_reset();
        units.prepare(message);
        units.inject(
            encode({1, master, {unit_control, command::start, 0, 41, 'R', 'I', 'O', 'C'}}));
        return false;
    };
    unit.set_analog(54, 1023);
    start({{"analog_in", "pin = 54"}}, hasty);
    client->wait_for_value(0, 65535);
}

BOOST_FIXTURE_TEST_CASE(after_an_unheard_restart_and_a_reload, Rig) {
    constexpr std::string_view keys = "timeout = '150ms'\npoll = '3600s'\nboot_time = '0s'";
    start({{"digital_in", "pin = 22; bias = 'none'"}}, keys);
    client->wait_for_value(0, 0);
    unit.press_reset();
    units.prepare({master, 1, version_request});
    lose_reply(servo, command::set_up);
    BOOST_REQUIRE(daemon->reload(file({{"servo", "pin = 22"}}, keys)));
    client->insist(0, 90);
    BOOST_TEST((unit.angle(22) == 90));
}

// A RESET during a tone can crash a unit.
BOOST_FIXTURE_TEST_CASE(a_tone_is_stopped_all_the_same, Rig) {
    start({{"tone", "pin = 22; safe = 'keep'"}}, hasty);
    client->insist(0, 440);
    lose_reply(servo, command::set_up);
    BOOST_REQUIRE(daemon->reload(file({{"servo", "pin = 22"}}, hasty)));
    wait_until([&] { return units.sent(unit_control, command::reset) > 0; }, "the RESET");
    BOOST_TEST(was_sent({tone, command::stop_tone, 22}));
}

BOOST_AUTO_TEST_SUITE_END()
