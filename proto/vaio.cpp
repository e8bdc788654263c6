#include "proto/vaio.h"

#include "proto/text.h"

namespace vaiod::vaio {
namespace {

bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

// Takes the next word off `text`; empty at its end.
std::string_view take_word(std::string_view& text) {
    const char* next = text.data();
    const char* end = next + text.size();
    while (next != end && is_blank(*next))
        ++next;
    const char* word = next;
    while (next != end && !is_blank(*next))
        ++next;
    text = {next, end};
    return {word, next};
}

void parse_arguments(Command& command, std::string_view rest, size_t fewest, size_t most,
                     std::string_view usage) {
    size_t count = 0;
    for (std::string_view word; !(word = take_word(rest)).empty() && ++count <= most;) {
        const auto number = parse_number<uint32_t>(word);
        if (!number)
            command.mistake = "Arguments are decimal numbers from 0 to 4294967295";
        else if (count == 1)
            command.channel = number;
        else
            command.value = *number;
    }
    if (count < fewest || count > most)
        command.mistake = usage;
}

// Null unless there are digits, and too few to overflow.
const char* take_digits(const char* next, const char* end, uint32_t& number) {
    const char* first = next;
    for (; next != end && static_cast<unsigned>(*next - '0') <= 9; ++next)
        number = 10 * number + (*next - '0');
    return next != first && next - first <= 9 ? next : nullptr;
}

// This is not inlined, so that a plain write does not pay for its registers.
[[gnu::noinline]] Command parse_any_command(std::string_view line) {
    if (line.ends_with('\r'))
        line.remove_suffix(1);
    if (line.starts_with('+'))
        return {.verb = Verb::extension, .text = trim(line.substr(1))};
    const std::string_view word = take_word(line);
    if (word.size() != 1)
        return {};

    Command command{.verb = static_cast<Verb>(word[0])};
    switch (command.verb) {
    case Verb::output:
        parse_arguments(command, line, 2, 2, "O takes a channel and a value");
        return command;
    case Verb::input:
    case Verb::add:
    case Verb::remove:
        parse_arguments(command, line, 0, 1, "This command takes one channel, or none");
        return command;
    case Verb::query:
    case Verb::listen:
    case Verb::stop:
    case Verb::exit:
        parse_arguments(command, line, 0, 0, "This command takes no argument");
        return command;
    case Verb::password:
        command.text = line.substr(line.empty() ? 0 : 1);
        return command;
    default:
        return {};
    }
}

} // namespace

// A write as programs spell it takes a fifth of the instructions here.
Command parse_command(std::string_view line) {
    const char* end = line.data() + line.size();
    uint32_t channel = 0;
    uint32_t value = 0;
    const char* blank =
        line.starts_with("O ") ? take_digits(line.data() + 2, end, channel) : nullptr;
    if (blank && blank != end && *blank == ' ' && take_digits(blank + 1, end, value) == end)
        return {Verb::output, channel, value};
    return parse_any_command(line);
}

void append_reading(std::string& out, Reading reading, char end) {
    constexpr int digits = 10;
    char line[2 * (digits + 1)];
    char* next = std::to_chars(line, line + digits, reading.channel).ptr;
    *next++ = ' ';
    next = std::to_chars(next, next + digits, reading.value).ptr;
    *next++ = end;
    out.append(line, static_cast<size_t>(next - line));
}

std::optional<Reading> parse_reading(std::string_view line) {
    const auto channel = parse_number<uint32_t>(take_word(line));
    const auto value = parse_number<uint32_t>(take_word(line));
    if (!channel || !value)
        return std::nullopt;
    return Reading{*channel, *value};
}

void append_error(std::string& out, Code code, std::string_view text) {
    out += {'E', ' ', static_cast<char>('0' + static_cast<int>(code)), ' '};
    out += printable(text, longest_line - 5);
    out += '\n';
}

} // namespace vaiod::vaio
