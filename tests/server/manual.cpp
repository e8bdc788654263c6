// The manual, the examples and the completion, against the names that the product has.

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

// The matches of a Perl pattern, which may span lines.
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

// Those of `names` that are not among `known`, a line each.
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

// Empty if there is none.
std::string section(std::string_view page, std::string_view title) {
    return joined(matches(page, fmt::format(R"((?ism)^# {}$.*?(?=^# ))", title)));
}

// The bold words that head an entry: the first line of a paragraph, with an indented one after it
// or, if it shows a key's values, by itself.
Names entries(std::string_view text) {
    const Names heads = matches(text, R"((?<=\n\n)(\*.*(?=\n\t)|\*\w+\* = .*(?=\n\n)))");
    return matches(joined(heads), R"((?m)(?<=^\*|[ \[]\*)[-+\w]+(?=\*))");
}

// The keys that the code asks a Keys for. Their names must be literals.
Names keys_in(const std::string& paths) {
    const std::string code = in_source(fmt::format("find {} -type f -exec cat {{}} +", paths));
    const Names uses = matches(code, R"((keys_?\)?\[|\bneed\()\s*"\w+"|\bneed_one_of\([^)]*)");
    return matches(joined(uses), R"("\K\w+(?="))");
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

// What bash offers at the end of `line`.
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
    BOOST_TEST(lacking(keys_in("server"), entries(general + page("vaiod-line.5"))) == "");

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
            BOOST_TEST(lacking(keys_in(fmt::format("hal/drivers/{}", driver->name)), known) == "");
        }
    }

    // This covers the keys that drivers share. The reverse shows that none is read in a way that
    // keys_in() misses, and that no entry has outlived its key.
    const std::string pages = in_source("cat man/*.5.scd");
    const Names keys = keys_in("hal server");
    BOOST_TEST(lacking(keys, entries(pages)) == "");
    BOOST_TEST(lacking(matches(pages, R"((?m)^\*\K\w+(?=\* = ))"), keys) == "");
}

BOOST_AUTO_TEST_CASE(every_rioc_object_has_an_entry) {
    const Names objects = matches(mistakes("device.a = { driver = 'rioc', serial = 'port' }\n"
                                           "channel.0 = { device = 'a', object = '?' }"),
                                  R"("\K\w+(?="))");
    BOOST_TEST(objects.contains("digital_in"));
    BOOST_TEST(lacking(objects, entries(section(page("vaiod-rioc.5"), "OBJECTS"))) == "");
}

BOOST_AUTO_TEST_CASE(every_flag_of_the_daemon_has_an_entry) {
    const Names flags = options_in(help("vaiod"));
    BOOST_TEST(lacking(flags, entries(section(page("vaiod.8"), "OPTIONS"))) == "");
    // Its help is written by hand.
    BOOST_TEST(joined(matches(in_source("cat server/*.cpp"), R"("\K[-\w]+(?=", \w+_argument))")) ==
               joined(matches(joined(flags), R"(--\K.+)")));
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
    // That reply is written by hand.
    BOOST_TEST(joined(matches(in_source("cat server/vaio/client_commands.cpp"),
                              R"(text == "\K\w+)")) == joined(matches(joined(offered), R"(\w+)")));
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
