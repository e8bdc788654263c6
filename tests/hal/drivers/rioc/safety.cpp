// These tests switch RIOC objects off when that takes long or frames are lost.

#include <fmt/core.h>

#include "tests/support/daemon.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::rioc;

namespace {

std::string channel(unsigned number, std::string_view object, unsigned pin,
                    std::string_view keys = "") {
    return fmt::format("[channel.{}]\ndevice = 'arduino'\nobject = '{}'\npin = {}\n{}\n", number,
                       object, pin, keys);
}

const std::string strip = channel(0, "led_strip", 6, "count = 1024\ninitial = 'keep'");

struct Rig {
    Rig() { units.plug_serial(folder / "port"); }
    ~Rig() {
        units.passes = [](const Message&) { return true; };
    }

    void start(const std::string& channels, std::string_view keys = "timeout = '20s'") {
        daemon.emplace(fmt::format("[device.arduino]\ndriver = 'rioc'\nserial = '{}'\n{}\n{}",
                                   folder / "port", keys, channels));
        client.emplace(*daemon);
    }

    Folder folder;
    RiocUnits units;
    EmulatedUnit& unit = units.add(1, full_mega);
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_stop_darkens_the_longest_strip, Rig) {
    start(strip);
    client->insist(0, 0xffffff);
    BOOST_TEST(std::ranges::count(unit.leds(6), 0xffffffU) == 1024);
    units.disturb = [](const Message&, std::vector<uint8_t>&) { return 1ms; };
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(std::ranges::count(unit.leds(6), 0U) == 1024);
    BOOST_TEST(!contains(daemon->log(), "Could not write the safe value"));
}

BOOST_FIXTURE_TEST_CASE(a_safe_value_does_not_wait_for_a_strip, Rig) {
    start(strip + "safe = 'keep'\n" + channel(1, "digital_out", 7, "safe_on_disconnect = true"));
    std::optional<Client> writer(*daemon);
    writer->insist(1, 1);
    client->send("O 0 255\n");
    wait_until([&] { return units.sent(led_strip, command::set_rgb) >= 10; }, "the strip");
    writer.reset();
    wait_until([&] { return !unit.level(7); }, "the output to go off");
    BOOST_TEST(units.sent(led_strip, command::set_rgb) < 512U);
    BOOST_TEST(client->line() == "");
}

BOOST_AUTO_TEST_CASE(a_servo_is_disabled_after_the_silence_in_which_that_fell_due) {
    // The silence is noticed before the safe value falls due, or only by its write.
    for (const char* poll : {"30ms", "1000s"}) {
        BOOST_TEST_INFO_SCOPE(poll);
        Rig rig;
        rig.start(channel(0, "servo", 9) +
                      channel(1, "servo", 9, "field = 'enable'\nsafe = 0\nsafe_after = '1s'") +
                      channel(2, "digital_out", 7),
                  fmt::format("timeout = '150ms'\npoll = '{}'\nboot_time = '0s'", poll));
        Client& client = *rig.client;
        client.insist(0, 90);
        client.insist(1, 1);
        rig.units[1].mute(true);
        rig.daemon->wait_for_log("going safe");
        client.wait_for_fault(0);
        rig.units[1].mute(false);
        client.wait_for_value(0, 90);
        wait_until([&] { return !rig.unit.angle(9); }, "the pulses to stop");
        client.insist(2, 1); // This write follows whatever is restored.
        BOOST_TEST(!rig.unit.angle(9));
    }
}

BOOST_FIXTURE_TEST_CASE(a_tone_whose_switch_off_is_lost_during_a_check_is_set_up_again, Rig) {
    start(channel(0, "tone", 3), "timeout = '300ms'\npoll = '1ms'\nboot_time = '0s'");
    // A check that is lost too is repeated, and so stays in flight for longer.
    for (const unsigned checks : {0, 1, 2}) {
        client->insist(0, 440);
        units.passes = [stops = 0, checks = checks](const Message& message) mutable {
            if (is(message, tone, command::stop_tone))
                return ++stops > 3;
            if (!is(message, tone, command::silence) || stops == 0 || checks == 0)
                return true;
            --checks;
            return false;
        };
        client->ask("O 0 0");
        wait_until([&] { return unit.tone(3) == 0; }, "silence");
        client->wait_for_value(0, 0);
    }
}
