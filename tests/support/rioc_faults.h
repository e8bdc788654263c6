#pragma once

#include <string>

#include "tests/support/rioc.h"

namespace vaiod::test {

// Has a client carry out 10,000 reads and writes on two units, which it adds to `units`, while
// frames are lost, damaged, repeated and held up, units restart, and `replug` is called. Checks
// that no value is wrong, that every acknowledged write was taken, and that table and units agree
// at the end. `route` is the device's keys for a bus that is plugged in, without a timeout.
void check_under_faults(RiocUnits& units, const std::string& route, Duration timeout,
                        const std::function<void()>& replug);

} // namespace vaiod::test
