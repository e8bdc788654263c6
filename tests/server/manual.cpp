// These tests compare the manual, the examples and the completion with the names that the programs
// know.

#include <map>
#include <set>

#include "hal/device/device.h"
#include "proto/text.h"
#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

using Names = std::set<std::string>;

Names split(std::string_view text, char separator) {
    Names parts;
    while (!text.empty())
        parts.emplace(take_until(text, separator));
    return parts;
}

// Returns the matches of a Perl pattern, which may span lines.
Names matches(std::string_view text, const std::string& pattern) {
    const Outcome grep = run({"env", "LC_ALL=C", "grep", "-zoP", "-e", pattern}, text);
    BOOST_TEST_REQUIRE(grep.status <= 1, grep.errors);
    return split(grep.output, '\0');
}

std::string joined(const Names& names) {
    std::string text;
    for (const std::string& name : names)
        text += name + '\n';
    return text;
}

// Returns those of `names` that are not among `known`, one on each line.
std::string lacking(Names names, const Names& known) {
    std::erase_if(names, [&](const std::string& name) { return known.contains(name); });
    return joined(names);
}

std::string in_source(const std::string& command) {
    return shell(fmt::format("cd '{}'; {}", source_path(""), command));
}

std::string page(std::string_view name) {
    return read_file(source_path(fmt::format("man/{}.scd", name)));
}

// Returns a section of a page, or an empty text if the page has no such section.
std::string section(std::string_view page, std::string_view title) {
    return joined(matches(page, fmt::format(R"((?ism)^# {}$.*?(?=^# ))", title)));
}

// Returns the bold words that head the entries. A head is the first line of a paragraph, and either
// has an indented line after it, or stands alone and shows a key's values.
Names entries(std::string_view text) {
    const Names heads = matches(text, R"((?<=\n\n)(\*.*(?=\n\t)|\*\w+\* = .*(?=\n\n)))");
    return matches(joined(heads), R"((?m)(?<=^\*|[ \[]\*)[-+\w]+(?=\*))");
}

// Runs a program that must refuse its keys, and returns the names of those that it looked for.
Names traced_keys(std::string_view program, const std::string& arguments) {
    const std::string errors =
        shell(fmt::format("! VAIOD_TRACE_KEYS=1 {} {} 2>&1", built_path(program), arguments));
    return matches(errors, R"((?m)^key: \K\w+)");
}

// Returns the keys that vaiod looks for in a file that has a table of every kind. Each table also
// gets the lines of `setting`. Where they do not belong, they are only one more mistake.
Names keys_of_file(std::string_view driver, std::string_view setting = "") {
    const std::string tables[] = {
        "[server]",
        "[[listen]]",
        fmt::format("[device.a]\ndriver = '{}'", driver),
        "[channel.0]\ndevice = 'a'\ndirection = 'input'",
        "[channel.1]\ndevice = 'a'\ndirection = 'output'",
        "[channel.2]\ndevice = 'a'\nonline = true",
        "[port.a]\ndevice = 'a'",
    };
    std::string text;
    for (const std::string& table : tables)
        text += fmt::format("{}\n{}\n", table, setting);
    const Folder folder;
    write_file(folder / "vaiod.toml", text);
    return traced_keys("vaiod", "--check -c " + folder / "vaiod.toml");
}

// Some keys are looked for only beside another key, or with one action of vaioctl control. A new
// key of that kind needs a line in one of these lists.
const std::multimap<std::string_view, std::string> settings = {
    {"track", "track = 'a'"},
    {"can", "multiplex = {}"},
    {"modbus", "serial = 'port'\ntable = 'holding'"},
    {"rioc", "serial = 'port'"},
    {"rioc", "can = 'can0'"},
    {"rioc", "object = 'digital_out'\nfield = 'pulse'"},
};
const std::multimap<std::string_view, std::string> actions = {
    {"rioc", "silence,set_id,sleep"},
    {"turag", "assign"},
};

Names rioc_objects() {
    return matches(mistakes("device.a = { driver = 'rioc', serial = 'port' }\n"
                            "channel.0 = { device = 'a', object = '?' }"),
                   R"("\K\w+(?="))");
}

// Returns the keys that vaiod and vaioctl look for with this driver, the general ones included.
Names keys_of_driver(std::string_view driver) {
    Names keys = keys_of_file(driver);
    for (const auto& [name, setting] : settings)
        if (name == driver)
            keys.merge(keys_of_file(driver, setting));
    if (driver == "rioc")
        for (const std::string& object : rioc_objects())
            keys.merge(keys_of_file(driver, fmt::format("object = '{}'", object)));

    // The unknown key ends vaioctl before it touches any hardware.
    keys.merge(traced_keys("vaioctl", fmt::format("scan {} unknown=1", driver)));
    for (const auto& [name, action] : actions)
        if (name == driver)
            keys.merge(traced_keys("vaioctl",
                                   fmt::format("control {} action={} unknown=1", driver, action)));
    return keys;
}

std::string help(const std::string& command) {
    return shell(built_path(command) + " --help");
}

Names options_in(std::string_view help) {
    return matches(help, R"((?<![-\w])--?[a-z][-a-z]*)");
}

Names verbs() {
    const std::string list = joined(matches(help("vaioctl"), R"((?is)\nsubcommands:.*)"));
    return matches(list, R"((?m)^  \K\w+(?=  ))");
}

// Returns the completions that bash offers at the end of `line`.
Names completions(const std::string& line) {
    const Outcome bash = run({"bash", "-c",
                              R"(. "$0"; COMP_LINE=$1 COMP_POINT=${#1}
                                 read -r _ _ function _ < <(complete -p vaioctl) && "$function"
                                 for word in "${COMPREPLY[@]}"; do echo "$word"; done)",
                              source_path("units/vaioctl.bash"), line});
    BOOST_TEST(bash.errors == "");
    return split(bash.output, '\n');
}

} // namespace

BOOST_AUTO_TEST_CASE(every_key_has_an_entry) {
    const std::string general = page("vaiod.toml.5");
    const Names shared = entries(section(general, "CHANNELS"));
    // With a driver that does not exist, only the server looks for keys. It also reads the
    // `direction` of an `online` channel, but only on a device that exists.
    Names servers = keys_of_file("none");
    servers.insert("direction");
    Names keys = keys_of_driver("track");
    keys.insert(servers.begin(), servers.end());
    BOOST_TEST(lacking(keys, entries(general + page("vaiod-line.5"))) == "");

    for (const Driver* driver : drivers()) {
        BOOST_TEST_CONTEXT("the driver " << driver->name) {
            // The table of drivers gives a page, or a section of its own page.
            const Names places = matches(
                general, fmt::format(R"(\n[[|].*\*{}\*.*\n:.\s*\*?\K[-\w]+)", driver->name));
            BOOST_TEST_REQUIRE(places.size() == 1U);
            const std::string& place = *places.begin();
            std::string text = section(general, place);
            if (text.empty())
                text = page(place + ".5");
            if (const std::string own = section(text, driver->name); !own.empty())
                text = own;
            // What vaioctl status shows can have a key's name.
            if (const size_t status = text.find("\n# STATUS"); status != std::string::npos)
                text.erase(status, text.find("\n# ", status + 1) - status);

            Names known = entries(text);
            known.insert(shared.begin(), shared.end());
            known.insert(servers.begin(), servers.end());
            Names drivers_keys = keys_of_driver(driver->name);
            BOOST_TEST(lacking(drivers_keys, known) == "");
            keys.merge(drivers_keys);
        }
    }

    // The second check shows that the settings above bring out every key of the manual, and that no
    // entry has outlived its key.
    const std::string pages = in_source("cat man/*.5.scd");
    BOOST_TEST_MESSAGE("The programs look for these keys:\n" << joined(keys));
    BOOST_TEST(lacking(keys, entries(pages)) == "");
    BOOST_TEST(lacking(matches(pages, R"((?m)^\*\K\w+(?=\* = ))"), keys) == "");
}

BOOST_AUTO_TEST_CASE(every_rioc_object_has_an_entry) {
    const Names objects = rioc_objects();
    BOOST_TEST(objects.contains("digital_in"));
    BOOST_TEST(lacking(objects, entries(section(page("vaiod-rioc.5"), "OBJECTS"))) == "");
}

BOOST_AUTO_TEST_CASE(every_flag_of_the_daemon_has_an_entry) {
    const Names flags = options_in(help("vaiod"));
    BOOST_TEST(lacking(flags, entries(section(page("vaiod.8"), "OPTIONS"))) == "");
    // The help is written by hand. An empty name is short for every option, so getopt lists them.
    const Names accepted = matches(run({built_path("vaiod"), "--="}).errors, R"('--\K[-\w]+)");
    BOOST_TEST(joined(accepted) == joined(matches(joined(flags), R"(--\K.+)")));
}

BOOST_AUTO_TEST_CASE(every_flag_of_the_other_services_has_an_entry) {
    for (const std::string name : {"vaio-web", "vaio-mqtt"})
        BOOST_TEST(
            lacking(options_in(help(name)), entries(section(page(name + ".8"), "OPTIONS"))) == "");
}

BOOST_AUTO_TEST_CASE(every_extension_has_an_entry) {
    const Daemon daemon("");
    const Names offered = matches(Client(daemon).ask("+?"), R"(\+\w+)");
    BOOST_TEST(lacking(offered, entries(section(page("vaio.7"), "EXTENSIONS"))) == "");
    // That list is written by hand, so the daemon must also know each command in it.
    BOOST_TEST(!offered.empty());
    for (const std::string& command : offered)
        BOOST_TEST(!contains(Client(daemon).ask(command), "Unknown command"), command);
}

BOOST_AUTO_TEST_CASE(every_verb_and_option_has_an_entry_and_is_completed) {
    const std::string manual = page("vaioctl.1");
    const Names known = entries(manual);
    const Names general = options_in(help("vaioctl"));
    BOOST_TEST(lacking(verbs(), entries(section(manual, "VERBS"))) == "");
    BOOST_TEST(joined(completions("vaioctl ")) == joined(verbs()));
    for (const std::string& verb : verbs()) {
        BOOST_TEST_CONTEXT("the verb " << verb) {
            Names options = options_in(help("vaioctl " + verb));
            options.insert(general.begin(), general.end());
            BOOST_TEST(lacking(options, known) == "");
            std::erase_if(options, [](const std::string& name) { return name.size() == 2; });
            BOOST_TEST(joined(completions("vaioctl " + verb + " -")) == joined(options));
        }
    }
}

BOOST_AUTO_TEST_CASE(completion_asks_the_daemon_for_its_channels) {
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0) +
                        "[channel.2]\ndevice = 'sim'\nonline = true\nname = 'is $(it) up'\n"
                        "[channel.3]\ndevice = 'sim'\nonline = true");
    const std::pair<const char*, const char*> cases[] = {
        {"get ", "3\ni1\nis\\ \\$\\(it\\)\\ up\no0\n"},
        {"watch o0 is\\ ", "is\\ \\$\\(it\\)\\ up\n"},
        {"monitor --count 2 i1", "i1\n"},
        {"monitor --count ", ""},
        {"set o", "o0\n"},
        {"set o0 ", ""},
        {"-s /dev/null get ", ""},
    };
    for (const auto& [words, offer] : cases)
        BOOST_TEST(joined(completions(fmt::format("{} -s {} {}", built_path("vaioctl"),
                                                  daemon.socket(), words))) == offer);
}

BOOST_AUTO_TEST_CASE(every_example_passes_the_check) {
    for (const std::string& name : split(in_source("ls examples/*.toml"), '\n'))
        BOOST_TEST(mistakes(read_file(source_path(name))) == "", name);
    // The installed file has its first channel in a comment.
    BOOST_TEST(mistakes(in_source(R"(sed '/^# \[device/,$s/^#//' examples/vaiod.toml)")) == "");

    const Names first_steps = matches(page("vaiod.8"), R"((?s)```\n\K\[device.*?(?=```))");
    BOOST_TEST_REQUIRE(first_steps.size() == 1U);
    BOOST_TEST(mistakes(in_source("cat examples/vaiod.toml") + '\n' + joined(first_steps)) == "");

    for (const std::string& name : split(in_source("ls man/*.5.scd"), '\n')) {
        const std::string example = joined(
            matches(section(read_file(source_path(name)), "EXAMPLE"), R"((?s)```\n\K.*?(?=```))"));
        BOOST_TEST(contains(example, "[channel."), name);
        BOOST_TEST(mistakes(example) == "", name);
    }
}
