// These tests cover a RIOC unit that RESET would hang.

#include <csignal>

#include "tests/support/rioc_rig.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::one_unit;

namespace {

struct UnoRig : Rig {
    UnoRig() : Rig(uno) {}

    // An earlier run has left a tone playing, and a stepper away from 0.
    void leave_tone_and_stepper() {
        for (const Payload& data : {Payload{tone, command::set_up, 12},
                                    {tone, command::write, 12, 1, 184},
                                    {stepper, command::set_up, 4, 3, 0, 0, 1},
                                    {stepper, command::set_position, 4, 0, 0, 0, 99},
                                    {digital_out, command::set_up, 2}})
            units.prepare({master, 1, data});
    }
};

struct UartRig : Rig {
    UartRig() { unit.feed_uart(1, std::vector<uint8_t>(100'000)); }

    std::string port = "[port.p]\ndevice = 'arduino'\nuart = 1\nlink = 'tty'\n";
};

void crash_and_make_safe(Rig& rig) {
    rig.daemon->process->signal(SIGKILL);
    rig.daemon->process->wait();
    const Outcome outcome = run({built_path("vaiod"), "--safe", "-c", rig.daemon->file()});
    BOOST_TEST(outcome.status == 0, outcome.errors);
    BOOST_TEST(!rig.unit.is_hung());
}

} // namespace

BOOST_FIXTURE_TEST_CASE(safe_silences_a_tone, UnoRig) {
    start({{"digital_out", "pin = 7"}, {"tone", "pin = 3"}});
    client->insist(0, 1);
    client->insist(1, 440);
    crash_and_make_safe(*this);
    BOOST_TEST((!unit.level(7) && unit.tone(3) == 0));
}

BOOST_FIXTURE_TEST_CASE(a_tone_on_any_pin_is_stopped_and_no_stepper_is_moved, UnoRig) {
    leave_tone_and_stepper();
    lose_reply(stepper, command::get_position);
    start({{"digital_in", "pin = 2"}});
    client->wait_for_value(0, 1);
    BOOST_TEST(unit.travel(4) == 0);
}

BOOST_FIXTURE_TEST_CASE(vaioctl_does_the_same, UnoRig) {
    leave_tone_and_stepper();
    const Outcome outcome = run({built_path("vaioctl"), "control", "rioc",
                                 "serial=" + folder / "port", "timeout=2s", "action=reset"});
    BOOST_TEST(outcome.status == 0, outcome.errors);
    BOOST_TEST((unit.starts() == 2 && unit.travel(4) == 0));
}

BOOST_FIXTURE_TEST_CASE(safe_switches_everything_off_while_a_uart_receives, UartRig) {
    start({{"digital_out", "pin = 7; active_low = true"},
           {"motor", "pins = [5, 6]"},
           {"multi_out", "pin = 30; count = 4"},
           {"stepper", "pins = [22, 23]"},
           {"led_strip", "pin = 50; count = 3"},
           {"servo", "pin = 11; field = 'enable'; safe = 0"}},
          "timeout = '20s'", port);
    const uint32_t values[] = {1, 500, 15, zero + 100000, 0xffffff, 1};
    for (unsigned i = 0; i < std::size(values); ++i)
        client->insist(i, values[i]);
    crash_and_make_safe(*this);
    BOOST_TEST((unit.level(7) && unit.duty(5) == 0 && !unit.level(33) && !unit.is_moving(22)));
    BOOST_TEST((unit.leds(50) == std::vector<uint32_t>(3) && !unit.angle(11)));
}

BOOST_FIXTURE_TEST_CASE(the_port_is_opened_again_in_place_of_a_reset, UartRig) {
    start({{"digital_out", "pin = 7"}, {"digital_out", "pin = 2"}}, "timeout = '20s'", port);
    client->insist(0, 1);
    wait_until([&] { return daemon->status("arduino unit 1", "notifications") != "0"; }, "bytes");
    BOOST_TEST(daemon->reload(
        file({{"digital_out", "pin = 7"}, {"digital_in", "pin = 2"}}, "timeout = '20s'", port)));
    daemon->wait_for_log("again to reset it");
    // A pty has no DTR.
    client->wait_for_reply("I 1", "press the unit's reset button");
    client->insist(0, 0);
    BOOST_TEST(units.sent(unit_control, command::reset) == 0U);
    units[1].press_reset();
    client->wait_for_value(1, 1);
}

BOOST_FIXTURE_TEST_CASE(a_row_of_an_earlier_run_takes_only_the_safe_value, UartRig) {
    for (const Payload& data : {Payload{multi_out, command::set_up, 30, 8},
                                {multi_out, command::write, 30, 0xff},
                                {uart, command::set_up, 1}})
        units.prepare({master, 1, data});
    start({{"multi_out", "pin = 30; count = 4"}});
    client->wait_for_reply("O 0 1", "press the unit's reset button");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST((!unit.level(30) && !unit.level(33) && unit.level(34) && !unit.is_hung()));
}
