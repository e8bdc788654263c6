// These tests run vaioctl scan and control against emulated RIOC units.

#include <algorithm>

#include "tests/support/daemon.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::rioc;

namespace {

using Words = std::vector<std::string>;

struct Rig {
    Rig() { units.plug_serial(folder / "port"); }

    void use_bridge() {
        bridge.emplace(Words{"/usr/bin/python3", source_path("tests/support/rioc_bridge.py"),
                             folder / "port", "--pace", "5"});
        route = {"websocket=" + bridge->io->line(), "pace=5ms"};
    }

    Outcome vaioctl(const char* verb, const Words& keys) const {
        Words words{built_path("vaioctl"), verb, "rioc"};
        for (const Words& more : {route, keys})
            words.insert(words.end(), more.begin(), more.end());
        return run(words);
    }

    // Runs vaioctl control, and returns all that it prints.
    std::string control(Words keys, int status = 0) const {
        keys.emplace_back("timeout=20s");
        const Outcome outcome = vaioctl("control", keys);
        BOOST_TEST(outcome.status == status, outcome.errors);
        return outcome.output + outcome.errors;
    }

    Folder folder;
    RiocUnits units;
    std::optional<Process> bridge;
    Words route{"serial=" + folder / "port"};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(scan_finds_units_whose_replies_clash, Rig) {
    units.add(1);
    units.add(254, mega);
    units.passes = [](const Message& message) { return message.destination != broadcast; };
    const Outcome scan = vaioctl("scan", {"boot_time=0s", "timeout=1s", "sweep=true"});
    CHECK_CONTAINS(scan.output, "Unit 254 runs RIOC 0.41");
    CHECK_CONTAINS(scan.errors, "Asking units 225 to 254");
    BOOST_TEST(count(scan.output, "online = true") == 2U);
    for (const Message& request : units.requests)
        BOOST_TEST_REQUIRE((request.data == Payload{unit_control, command::version}));

    std::string all = scan.output;
    for (size_t at = 0; (at = all.find("\n# ", at)) != all.npos;)
        all.erase(at + 1, 2);
    BOOST_TEST(mistakes(all) == "");
    const Daemon daemon(scan.output);
    Client(daemon).wait_for_value(3, 1);
}

BOOST_FIXTURE_TEST_CASE(scan_waits_for_a_unit_to_boot_behind_a_bridge, Rig) {
    use_bridge();
    CHECK_CONTAINS(vaioctl("scan", {"boot_time=0s", "timeout=50ms"}).errors, "Could not find");
    units.add(9).press_reset(1s);
    const Outcome scan = vaioctl("scan", {"boot_time=50s", "timeout=300ms"});
    CHECK_CONTAINS(scan.output, "unit = 9\nonline = true");
    BOOST_TEST(mistakes(scan.output) == "");
    CHECK_CONTAINS(control({"unit=9", "action=reset"}), "Unit 9 has restarted");
}

BOOST_FIXTURE_TEST_CASE(reset_quietens_the_unit_first, Rig) {
    units.add(1);
    units.add(2, leonardo);
    units.prepare({master, 1, {analog_in, command::set_up, 14}});
    units.prepare({master, 1, {analog_in, command::set_notification, 14, 1, 0, 5, 0}});
    CHECK_CONTAINS(control({"action=reset"}), "Unit 1 has restarted and runs RIOC 0.53");
    BOOST_TEST(units[1].starts() == 2U);
    BOOST_TEST(!units[1].is_hung());
    CHECK_CONTAINS(control({"action=reset", "unit=2"}, 1), "its firmware cannot");
}

BOOST_FIXTURE_TEST_CASE(control_sends_one_command_or_a_batch, Rig) {
    units.add(1);
    units.add(2);
    BOOST_TEST(control({"action=version"}) == "Unit 1 runs RIOC 0.53\n");
    CHECK_CONTAINS(control({"action=silence"}), "acknowledges no writes");
    CHECK_CONTAINS(control({"action=set_id", "id=2"}, 1), "another unit has it");
    CHECK_CONTAINS(control({"action=set_id", "id=1"}), "a stock build stays unit 1");

    units.requests.clear();
    BOOST_TEST(control({"action=sleep,silence", "duration=300ms", "silent=false"}) ==
               "Unit 1 has slept for 300ms\nUnit 1 acknowledges writes\n");
    const std::vector<Message> batch{{master, 1, {0, command::sync_begin}},
                                     {master, 1, {0, command::sleep, 1, 44, 2}},
                                     {master, 1, {0, command::silence_unit, 0}},
                                     {master, 1, {0, command::sync_end}}};
    BOOST_TEST((std::search(units.requests.begin(), units.requests.end(), batch.begin(),
                            batch.end()) != units.requests.end()));
}

BOOST_FIXTURE_TEST_CASE(mistakes_and_faults_are_explained, Rig) {
    for (const char* action : {"action=dance", "action=reset,version", "action=version,version"})
        CHECK_CONTAINS(vaioctl("control", {action}).errors, "it must be version, reset");
    CHECK_CONTAINS(vaioctl("control", {"action=sleep"}).errors, "duration");
    BOOST_TEST(units.requests.empty());
    CHECK_CONTAINS(vaioctl("control", {"action=version", "boot_time=0s", "timeout=20ms"}).errors,
                   "Could not reach unit 1");
    units.unplug();
    CHECK_CONTAINS(vaioctl("scan", {}).errors, "Could not open");
}
