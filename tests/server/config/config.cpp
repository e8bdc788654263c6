#include <filesystem>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(all_mistakes_are_listed_with_their_lines) {
    BOOST_TEST(mistakes(R"([device.sim]
driver = "sim"
[channel.0]
device = "sim"
direction = "output"
activelow = true
initial = 2
[channel.1]
device = "sim"
direction = "inpt"
[channel.2]
device = "sim"
direction = output
range = [0, 5
[channel.2]
)") == R"(6: unknown key activelow in [channel.0]; the nearest key that fits here is active_low
7: initial is 2; it must be a whole number from 0 to 1
10: direction is "inpt"; it must be "input" or "output"
13: this is not valid TOML: could not determine value type; text and durations need quotes: direction = "output"
14: this is not valid TOML: a quote or a bracket is never closed
15: this is not valid TOML: cannot redefine existing table 'channel.2'; a key or a table may stand only once
)");
}

BOOST_AUTO_TEST_CASE(each_mistake_is_named_once) {
    const std::pair<std::string, const char*> cases[] = {
        {"[channel.0]\ndevice = 'sin'", "there is no [device.sin]; add it, or choose one"},
        {"[port.a]\ndevice = 'sim'\nlink = 'a'", "whose driver has serial ports"},
        {sim_output(4096), "a number from 0 to 4095"},
        {sim_output(1) + "[channel.01]\ndevice = 'sim'\nonline = true", "number 1 is already used"},
        {sim_output(1) + "[channel.2]\nname = 'O1'\ndevice = 'sim'\nonline = true", "already used"},
        {"[channel.0]\nname = '7'\ndevice = 'sim'\nonline = true", "more than digits"},
        {"[channel.0]\nname = 7\ndevice = 'sim'\ndirection = 'output'", "text in quotes"},
        {"[channel.0]\ndevice = 'sim'\nonline = 'yes'", "true or false"},
        {"[channel.0]\ndevice = 'sim'\ndirection = 'out'\ninitial = 1", R"("input" or "output")"},
        {sim_output(0, "range = [5, 5]\ninitial = 9"), "lo below hi"},
        {sim_output(0, "range = [-1, 4294967295]"), "at most 4294967295"},
        {sim_output(0, "range = [-1, 1]\nactive_low = true"), "signed range"},
        {sim_output(0, "deadband = 1"), "is for inputs"},
        {sim_output(0, "safe = 'off'"), R"("keep")"},
        {sim_output(0, "Range = [0, 1]\nrange = [0, 1]"), "twice"},
        {sim_output(0) + sim_input(1, 0, "initial = 1"), "is for outputs"},
        {sim_output(0) + sim_input(1, 0, "range = [0, 9]\nedge = 'rising'"), "0 or 1"},
        {sim_input(1, 0), "the name of an output"},
        {"[device.SIM]\ndriver = 'sim'", "already used"},
        {"[device.x]\ndriver = 'none'\nkey = 1\n[channel.0]\ndevice = 'x'\npin = 1", R"("sim")"},
        {"[device.x\ndriver = 'sim'\n[channel.0]\ndevice = 'x'", "a heading looks like"},
        {"[channels.0]", "the nearest known table is channel"},
        {"[[channel]]", "[channel.NUMBER]"},
        {"[[listen]]\nunix = '" + std::string(108, 'x') + "'", "at most 107 bytes"},
        {"[channel.0]\nname = \"\\u001b\"\ndevice = 'sim'\nonline = true", "control characters"},
        {std::string(2000, '.'), "nested too deeply"},
        {"[device.b]\ndriver = “gpio”",
         R"(4: this line has typographic quotes; type it again as: driver = "gpio")"},
        {"[device.b]\ndriver = \"gpio” # “a”", R"(as: driver = "gpio" # “a”)"},
        {"[device.b]\ndriver = 'gpio\u00a0'", "with a no-break space in it"},
        {"[device.“Bob’s”]\ndriver = 'gpio'", R"(as: [device."Bob’s"])"},
        {"[device.b]\ndriver = \x93gpio\x94",
         R"(typographic quotes; type it again as: driver = "gpio")"},
        {"[device.b]\ndriver\u00a0= 'gpio'", "4: this line has a no-break space"},
        {"[device.b]\n\u00a0 driver = 'gpio'", "4: this line has a no-break space"},
        {"[device.b]\ndriver = 'gpio'\n# 20 \xb0"
         "C",
         "5: this line is not UTF-8"},
    };
    for (const auto& [config, text] : cases) {
        const std::string found = mistakes(sim_device + config);
        CHECK_CONTAINS(found, text);
        BOOST_TEST(count(found, "\n") == 1U, found);
    }
}

BOOST_AUTO_TEST_CASE(a_file_from_windows_or_in_other_letter_cases_reads_the_same) {
    const Daemon daemon("\xef\xbb\xbf[Device.Box]\r\nDRIVER = \"Sim\"\r\n[CHANNEL.0]\r\n"
                        "Device = \"BOX\"\r\ndirection = \"Input\"\r\nactive_low = TRUE # on\r\n");
    BOOST_TEST(Client(daemon).get(0) == 1U);

    const std::u16string wide = u"\ufeff[device.\"\u00e4\u20ac\U0001f600\"]\r\n";
    CHECK_CONTAINS(mistakes({reinterpret_cast<const char*>(wide.data()), 2 * wide.size()}),
                   "1: [device.\u00e4\u20ac\U0001f600] has no driver");
}

BOOST_AUTO_TEST_CASE(a_file_may_be_empty_but_not_missing_or_over_1_mib) {
    BOOST_TEST(mistakes("") == "");
    BOOST_TEST(mistakes(std::string(1 << 20, '#')) == "");
    CHECK_CONTAINS(mistakes(std::string((1 << 20) + 1, '#')), "1 MiB");
    const Outcome missing = run({built_path("vaiod"), "-c", Folder() / "none.toml"});
    BOOST_TEST(missing.status == 1);
    CHECK_CONTAINS(missing.errors, "none.toml: No such file");
}

// The folder 1 holds the examples of the first release. Each other folder is named after a later
// release, and holds the examples that it changed.
BOOST_AUTO_TEST_CASE(the_examples_of_every_release_load) {
    size_t files = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(
             source_path("tests/server/config/released"))) {
        if (!entry.is_regular_file())
            continue;
        const Outcome outcome = run({built_path("vaiod"), "--check", "-c", entry.path()});
        BOOST_TEST(outcome.status == 0, outcome.errors);
        ++files;
    }
    BOOST_TEST(files >= 6U);
}
