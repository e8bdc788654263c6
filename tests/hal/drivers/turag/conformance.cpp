#include "tests/support/conformance.h"
#include "tests/support/turag.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

struct Turag : Rig {
    Turag() {
        keys.device = fmt::format("driver = 'turag'\nserial = '{}'\nbaud = {}\n",
                                  bench.folder / "port", turag::bench::Bench::baud);
        keys.changed_device = keys.device + "poll = '30ms'";
        keys.output = "type = 'analog_out'\nindex = 1";
        keys.input = "type = 'digital_in'\nindex = 1";
        keys.spare_output = "type = 'digital_out'\nindex = 1";
        keys.spare_input = "type = 'analog_in'\nindex = 1";
        keys.slave = "address = 1";
        off = 10;
        on = 200;
    }

    uint32_t output() override { return slave.get(turag::Type::analog_out, 1); }
    void set_input(bool level) override { slave.set(turag::Type::digital_in, 1, level); }
    void plug(bool plugged) override { plugged ? bench.plug() : bench.line.reset(); }
    void mute(bool muted) override { slave.muted = muted; }
    void restart() override { slave.restart(now()); }

    turag::bench::Bench bench;
    turag::EmulatedDevice& slave = bench.devices.add({});
};

CONFORMANCE(turag_serial, everything, Turag);

} // namespace
