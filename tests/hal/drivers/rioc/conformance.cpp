#include "tests/support/conformance_rioc.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

struct Serial : RiocRig {
    Serial() {
        set_up("serial = '" + link + "'");
        units.plug_serial(link);
    }

    void plug(bool plugged) override { plugged ? units.plug_serial(link) : units.unplug(); }

    Folder folder;
    std::string link = folder / "port";
};

CONFORMANCE(rioc_serial, everything, Serial);

} // namespace
