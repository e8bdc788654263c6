// Tracks that read each other's counts show in which order the table runs its blocks.

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

// One edge triggers the tracks a and c. The count of c starts a part on b, and the count of b moves
// a. Each must see the whole change, whatever their order in the file.
BOOST_AUTO_TEST_CASE(a_block_runs_after_those_whose_channels_it_reads) {
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0) +
                        sim_output(2, "pulse = '3600s'\ntrack = 'a'\nat = 1\nwhen = 'always'") + R"(
        [device.a]
        driver = 'track'
        trigger = 1
        encoder = 3
        [device.b]
        driver = 'track'
        every = 1
        encoder = 4
        [device.c]
        driver = 'track'
        trigger = 1
        [channel.3]
        device = 'b'
        field = 'parts'
        [channel.4]
        device = 'c'
        field = 'parts'
        [channel.5]
        device = 'a'
        field = 'parts')");
    Client client(daemon);
    client.ask("A");
    client.set(0, 1);
    BOOST_TEST(client.ask("L\nS") == "1 1\n4 1\n3 1\n5 1");
}
