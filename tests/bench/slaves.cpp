// Scaling with more emulated slaves than the test board can run.

#include "tests/bench/scaling.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(rioc_scaling) {
    patience = 10min; // the emulators are slow
    scale("rioc", [](unsigned count) {
        const Folder folder;
        RiocUnits units;
        for (unsigned id = 1; id <= count / 50; ++id)
            units.add(id, rioc::full_mega);
        units.plug_serial(folder / "port", 1'000'000);
        return processor_time(
            "driver = 'rioc'\nbaud = 1000000\npoll = '1s'\ntimeout = '5s'\nserial = '" +
                folder / "port" + "'",
            count, [](unsigned i) {
                return fmt::format("unit = {}\nobject = 'digital_in'\npin = {}", 1 + i / 50,
                                   20 + i % 50);
            });
    });
}
