#pragma once

#include <utility>

#include "tests/support/conformance.h"
#include "tests/support/rioc.h"

namespace vaiod::test::conformance {

// This is the part of the conformance rig that a serial port and CAN share.
struct RiocRig : Rig {
    // `route` is the device's key for the serial port or the CAN interface.
    void set_up(const std::string& route) {
        units.add().set_input(2, false);
        keys.device = "driver = 'rioc'\nboot_time = '0s'\n" + route + '\n';
        keys.changed_device = keys.device + "poll = '200ms'";
        keys.output = "object = 'pwm_out'\npin = 5";
        keys.input = "object = 'digital_in'\npin = 2";
        keys.spare_output = "object = 'digital_out'\npin = 7";
        keys.spare_input = "object = 'digital_in'\npin = 4";
        keys.slave = "unit = 1";
        off = 10;
        on = 200;
    }

    uint32_t output() override { return std::as_const(units)[1].duty(5); }
    void set_input(bool level) override { units[1].set_input(2, level); }
    void mute(bool muted) override { units[1].mute(muted); }
    void restart() override { units[1].press_reset(); }

    RiocUnits units;
};

} // namespace vaiod::test::conformance
