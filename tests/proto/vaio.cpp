#include "proto/vaio.h"

#include <random>

#include "proto/text.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::vaio;

BOOST_AUTO_TEST_CASE(commands_may_have_spare_blanks_and_a_carriage_return) {
    const Command command = parse_command("O  12 \t 4294967295  \r");
    BOOST_TEST((command.verb == Verb::output));
    BOOST_TEST(*command.channel == 12U);
    BOOST_TEST(command.value == 4294967295U);
    BOOST_TEST(command.mistake.empty());
}

BOOST_AUTO_TEST_CASE(a_password_is_the_rest_of_the_line) {
    BOOST_TEST(parse_command("C two  words \r").text == "two  words ");
}

BOOST_AUTO_TEST_CASE(readings_survive_a_round_trip) {
    std::mt19937 random(1);
    for (int i = 0; i < 10000; ++i) {
        const auto number = [&] { return static_cast<uint32_t>(random() >> random() % 32); };
        const Reading reading{number(), number()};
        std::string line = "O ";
        append_reading(line, reading, '\r');
        const Command command = parse_command(line);
        BOOST_REQUIRE((Reading{*command.channel, command.value} == reading));
        BOOST_REQUIRE(parse_reading(line.substr(2, line.size() - 3)) == reading);
    }
}

BOOST_AUTO_TEST_CASE(any_text_makes_one_bounded_error_line) {
    std::mt19937 random(2);
    for (int i = 0; i < 2000; ++i) {
        std::string text;
        for (size_t size = random() % 1500; text.size() < size;)
            text += random() % 2 ? "\u20ac" : std::string(1, static_cast<char>(random()));
        std::string line;
        append_error(line, Code::device_error, text);
        BOOST_REQUIRE(line.starts_with("E 5 ") && line.size() <= longest_line);
        BOOST_REQUIRE(line.find_first_of("\n\r\x1b") == line.size() - 1);
        line.pop_back();
        BOOST_REQUIRE(printable(line, longest_line) == line);
    }
}

BOOST_AUTO_TEST_CASE(printable_text_is_valid_utf8_without_controls) {
    BOOST_TEST(printable("a\u00e4\u20ac\U0001f600", 99) == "a\u00e4\u20ac\U0001f600");
    BOOST_TEST(printable("a\u20ac", 3) == "a");
    for (const char* bad : {"\x1b", "\x7f", "\xc2\x9b", "\xc0\x80", "\xed\xa0\x80", "\xf5\x80"})
        BOOST_TEST(printable(bad, 99).find_first_not_of('?') == std::string::npos);
}

BOOST_AUTO_TEST_CASE(a_plain_write_reads_as_it_does_with_a_space_behind_it) {
    for (const std::string line : {"O 0 1", "O 007 999999999", "O 1 4294967295", "O 1 4294967296",
                                   "O 4294967297 1", "O 1", "O 1 ", "O  1", "O 1 2 3", "O 1 2x"}) {
        const vaio::Command plain = vaio::parse_command(line);
        const vaio::Command spaced = vaio::parse_command(line + ' ');
        BOOST_TEST((plain.verb == spaced.verb && plain.channel == spaced.channel &&
                    plain.value == spaced.value && plain.mistake == spaced.mistake),
                   line);
    }
}
