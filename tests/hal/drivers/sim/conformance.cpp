#include "tests/support/conformance.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

// Its hardware is an input that follows the output, and ends with the daemon.
struct Sim : Rig {
    Sim() {
        keys.device = "driver = 'sim'";
        keys.output = "name = 'wire'\ndirection = 'output'";
        keys.more_channels = "[channel.3]\ndevice = 'it'\ndirection = 'input'\nfollows = 'wire'\n";
    }

    uint32_t output() override {
        if (!probe)
            probe.emplace(*daemon);
        return probe->get(3);
    }

    std::optional<Client> probe;
};

CONFORMANCE(sim, 0, Sim);

} // namespace
