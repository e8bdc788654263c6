// The built daemon against emulated RIOC units on a CAN interface.

#include "tests/support/rioc.h"

#include <fmt/core.h>

#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"
#include "tests/support/rioc_faults.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// Channels 10 to 14 are unit 1's, and 20 to 24 unit 2's.
std::string config() {
    std::string text = "[device.bus]\ndriver = 'rioc'\ncan = 'vcan0'\ntimeout = '1s'\n";
    for (unsigned unit : {1, 2}) {
        unsigned number = unit * 10;
        for (const char* keys :
             {"object = 'digital_in'\npin = 2", "object = 'digital_out'\npin = 7",
              "object = 'pwm_out'\npin = 5", "object = 'analog_in'\npin = 14", "online = true"})
            text +=
                fmt::format("[channel.{}]\ndevice = 'bus'\nunit = {}\n{}\n", number++, unit, keys);
    }
    return text;
}

struct Rig {
    Rig() {
        units.add(1);
        units.add(2);
        units.plug_can();
        for (unsigned first : {10, 20})
            for (unsigned offset = 0; offset < 5; ++offset)
                client.wait_for_value(first + offset, offset % 4 == 0);
    }

    std::optional<Vcan> vcan{std::in_place};
    RiocUnits units;
    Daemon daemon{config()};
    Client client{daemon};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(serves_two_units_on_one_bus, Rig) {
    CanPeer peer;
    client.set(21, 1);
    peer.wait_for("00000002#0201070100000000");
    client.set(12, 200);
    BOOST_TEST((units[2].level(7) && !units[1].level(7)));
    BOOST_TEST((units[1].duty(5) == 200 && units[2].duty(5) == 0));
    units[2].set_analog(14, 511);
    BOOST_TEST(client.get(23) == 0x7fdfU);

    Client listener(daemon);
    listener.listen({10, 20});
    BOOST_TEST(client.get(10) == 1U);
    // A standard frame, one with a reserved bit, and one for another unit.
    for (const char* other : {"100#01830200", "00010100#01830200", "00000102#01830200"})
        peer.send(other);
    units[2].set_input(2, false);
    BOOST_TEST(listener.line() == "20 0");
    peer.send("00000100#018302"); // short, so its value is 0
    BOOST_TEST(listener.line() == "10 0");
}

BOOST_FIXTURE_TEST_CASE(a_unit_dies_and_returns_beside_a_live_one, Rig) {
    client.set(11, 1);
    units[1].mute(true);
    units[1].press_reset();
    client.wait_for_value(14, 0);
    BOOST_TEST(client.ask("I 10").starts_with("E 5"));
    client.set(21, 1);
    BOOST_TEST(client.get(24) == 1U);
    units[1].mute(false);
    wait_until([&] { return units[1].level(7); }, "the output");
    client.wait_for_value(14, 1);
}

BOOST_FIXTURE_TEST_CASE(the_interface_goes_away_and_returns, Rig) {
    client.set(12, 77);
    const unsigned starts = units[2].starts();
    units.unplug();
    vcan.reset();
    client.wait_for_value(14, 0);
    units[1].press_reset();
    vcan.emplace();
    units.plug_can();
    wait_until([&] { return units[1].duty(5) == 77; }, "the output");
    client.wait_for_value(20, 1);
    BOOST_TEST(units[2].starts() == starts);
}

BOOST_AUTO_TEST_CASE(a_bad_bus_gives_no_wrong_answer) {
    std::optional<Vcan> vcan;
    RiocUnits units;
    const auto replug = [&] {
        units.unplug();
        vcan.emplace();
        units.plug_can();
    };
    replug();
    check_under_faults(units, "can = 'vcan0'", 60ms, replug);
}

BOOST_FIXTURE_TEST_CASE(stalled_a_write_does_not_outlive_the_daemon, RealBus) {
    const std::string on = "00000001#0201070100000000";
    const std::string off = "00000001#0201070000000000";
    shell("ip link set can0 up type can bitrate 250000");
    for (const std::string bitrate : {"", "bitrate = 250000"}) {
        RiocUnits units;
        units.add(1);
        units.plug_can("can1");
        Daemon daemon("[device.bus]\ndriver = 'rioc'\ncan = 'can0'\npoll = '60s'\n" + bitrate +
                      "\n[channel.0]\ndevice = 'bus'\nobject = 'digital_out'\npin = 7\nsafe = 0\n");
        Client client(daemon);
        client.insist(0, 0);
        units.unplug();
        stall();
        CanPeer("can0").send("7FE#"); // takes up the controller
        CHECK_CONTAINS(client.ask("O 0 1"), "E 5 ");
        daemon.stop();
        std::vector<std::string> frames = recover();
        std::erase_if(frames, [&](const auto& frame) { return frame != on && frame != off; });
        BOOST_TEST((frames.empty() || frames.back() == off));
        BOOST_TEST((std::ranges::count(frames, on) == 0) == !bitrate.empty());
    }
}
