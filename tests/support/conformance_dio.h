#pragma once

#include "tests/support/conformance.h"
#include "tests/support/dio.h"

namespace vaiod::test::conformance {

struct DioRig : Rig {
    explicit DioRig(const char* mode) : box(mode) {
        keys.device = "driver = 'dio'\n" + box.keys();
        keys.changed_device = keys.device + "poll = '30ms'";
        keys.output = "direction = 'output'\npoint = 1";
        keys.input = "direction = 'input'\npoint = 1";
        keys.spare_output = "direction = 'output'\npoint = 2";
        keys.spare_input = "direction = 'input'\npoint = 2";
    }

    uint32_t output() override { return box.outputs[0] == '0'; }
    void set_input(bool level) override { box.inputs[0] = level ? '0' : '1'; }
    void plug(bool plugged) override { plugged ? box.plug() : box.unplug(); }
    void mute(bool muted) override {
        box.passes = [muted](unsigned) { return !muted; };
    }
    void restart() override { box.outputs = "111"; }

    DioBox box;
};

} // namespace vaiod::test::conformance
