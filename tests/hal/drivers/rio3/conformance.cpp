#include "tests/support/conformance.h"
#include "tests/support/cable.h"
#include "tests/support/rio3.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

struct Rio3 : Rig {
    Rio3() {
        keys.device = "driver = 'rio3'\n" + cable.key();
        keys.changed_device = keys.device + "poll = '30ms'";
        keys.output = "slot = 2\npoint = 0\ndirection = 'output'";
        keys.input = "slot = 1\npoint = 0\ndirection = 'input'";
        keys.spare_output = "slot = 2\npoint = 1\ndirection = 'output'";
        keys.spare_input = "slot = 1\npoint = 1\ndirection = 'input'";
    }

    uint32_t output() override { return rack[2].outputs[0] & 1; }
    void set_input(bool level) override { rack[1].inputs[0] = level; }
    void plug(bool plugged) override { cable.plug(plugged); }
    void mute(bool muted) override { cable.muted = muted; }
    void restart() override {
        rack[2].outputs[0] = 0;
        rack.restart(rack.slots);
    }

    Rio3Rack rack{{{0x1238, 1, 0}, {0x2328, 0, 1}}};
    Cable cable{rack.listen()};
};

CONFORMANCE(rio3, everything, Rio3);

} // namespace
