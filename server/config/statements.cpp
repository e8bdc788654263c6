#include "server/config/statements.h"

#include <algorithm>

#include <fmt/core.h>

#include "proto/text.h"

namespace vaiod {
namespace {

bool is_heading(std::string_view text) {
    return trim(text).starts_with('[');
}

// Returns the unquoted key that `text` assigns to, or an empty text if there is none.
std::string_view key_of(std::string_view text) {
    const size_t equals = text.find('=');
    const std::string_view key = trim(text.substr(0, equals));
    const bool bare = std::all_of(key.begin(), key.end(), [](unsigned char c) {
        return std::isalnum(c) || c == '_' || c == '-';
    });
    return bare && equals != std::string_view::npos ? key : "";
}

// Returns the value that `text` assigns, up to a comment or the end of the line.
std::string_view value_of(std::string_view text) {
    take_until(text, '=');
    return trim(text.substr(0, text.find_first_of("#\n")));
}

std::string line_ends(std::string_view text) {
    std::string ends(static_cast<size_t>(std::count(text.begin(), text.end(), '\n')), '\n');
    return ends;
}

bool opens_or_closes_long_text(std::string_view line) {
    bool odd = false;
    for (std::string_view quotes : {R"(""")", "'''"})
        for (size_t at = 0; (at = line.find(quotes, at)) != std::string_view::npos; at += 3)
            odd = !odd;
    return odd && !trim(line).starts_with('#');
}

// Returns the length of the quoted text, or of the comment, that `text` starts with.
size_t length_of_literal(std::string_view text) {
    if (text[0] == '#')
        return std::min(text.find('\n'), text.size());
    const bool is_long = text.starts_with(R"(""")") || text.starts_with("'''");
    const std::string_view quotes = text.substr(0, is_long ? 3 : 1);
    size_t at = quotes.size();
    while (at < text.size() && !text.substr(at).starts_with(quotes))
        at += text[at] == '\\' && text[0] == '"' ? 2 : 1;
    // Quotes right before the closing three belong to the text.
    const size_t end = is_long ? text.find_first_not_of(text[0], at) : at + 1;
    return std::min(end, text.size());
}

// Word processors and web pages put the first of each pair in place of the second.
constexpr std::pair<std::string_view, std::string_view> lookalikes[] = {
    {"“", "\""},     {"”", "\""},    {"„", "\""},     {"«", "\""},     {"»", "\""},
    {"‘", "\""},     {"’", "\""},    {"\u00a0", " "}, {"\u202f", " "}, {"\u2009", " "},
    {"\u3000", " "}, {"\u200b", ""}, {"\ufeff", ""},  {"–", "-"},      {"−", "-"}};

bool is_utf8(std::string_view text) {
    std::string plain(text);
    std::ranges::replace_if(
        plain, [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
    return printable(plain, plain.size()) == plain;
}

} // namespace

unsigned find_deep_nesting(std::string_view text) {
    constexpr int deepest = 16;
    int brackets = 0;
    int parts = 1;
    for (size_t at = 0; at < text.size(); ++at) {
        const char letter = text[at];
        if (letter == '#' || letter == '"' || letter == '\'')
            at += length_of_literal(text.substr(at)) - 1;
        else if (letter == '.')
            ++parts;
        else if (std::string_view("=,[]{}\n").find(letter) != std::string_view::npos)
            parts = 1;
        brackets += (letter == '[' || letter == '{') - (letter == ']' || letter == '}');
        if (brackets > deepest || parts > deepest)
            return 1 + static_cast<unsigned>(line_ends(text.substr(0, at)).size());
    }
    return 0;
}

unsigned Statement::last_line() const {
    const size_t end = text.find_last_not_of(" \t\n") + 1;
    return line + static_cast<unsigned>(line_ends(text.substr(0, end)).size());
}

void Statement::normalize_flag() {
    const std::string_view value = value_of(text);
    const std::string word = lower_case(value);
    if (!key_of(text).empty() && (word == "true" || word == "false"))
        text.replace(static_cast<size_t>(value.data() - text.data()), word.size(), word);
}

std::vector<std::pair<unsigned, std::string>> Statement::replace_lookalikes() {
    std::vector<std::pair<unsigned, std::string>> found;
    std::string mended;
    unsigned number = line;
    for (std::string_view rest = text; !rest.empty(); ++number, mended += '\n') {
        std::string row(take_until(rest, '\n'));
        if (!is_utf8(row)) {
            for (size_t at = 0; (at = row.find_first_of("\x93\x94", at)) != std::string::npos;
                 at += 3)
                // The bytes 0x93 and 0x94 are the typographic quotes of Windows-1252.
                row.replace(at, 1, "”");
        }
        if (!is_utf8(row)) {
            found.emplace_back(number, "this line is not UTF-8, perhaps Latin-1; save the file as "
                                       "UTF-8, or remove the special characters");
            std::ranges::replace_if(
                row, [](unsigned char c) { return c > 0x7f; }, ' ');
        }
        std::string_view kind;
        for (size_t at = 0; at < row.size(); ++at) {
            const std::string_view here = std::string_view(row).substr(at);
            const auto* odd = std::ranges::find_if(
                lookalikes, [&](const auto& pair) { return here.starts_with(pair.first); });
            if (odd != std::end(lookalikes)) {
                kind = odd->second == "\""  ? "typographic quotes"
                       : odd->second == "-" ? "a dash in place of a minus sign"
                                            : "a no-break space, or another invisible character";
                // An apostrophe between typographic quotes is part of the text, and is kept.
                const bool is_inside = std::ranges::count(row.substr(0, at), '"') % 2 == 1;
                if (odd->first != "’" || !is_inside || row.find("”", at) == std::string::npos)
                    row.replace(at--, odd->first.size(), odd->second);
            } else if (here[0] == '#' || here[0] == '\'' || here[0] == '"') {
                // Comments and quoted texts are skipped, unless the text lacks its closing quote,
                // which may be a typographic one.
                const size_t length = length_of_literal(here);
                if (here[0] == '#' || (length > 1 && here[length - 1] == here[0]))
                    at += length - 1;
            }
        }
        if (!kind.empty())
            found.emplace_back(number,
                               fmt::format("this line has {}; {}{}", kind,
                                           trim(row).empty() ? "remove it" : "type it again as: ",
                                           printable(trim(row), 200)));
        mended += row;
    }
    text = std::move(mended);
    return found;
}

std::string Statement::advice() const {
    if (is_heading(text))
        return "; a heading looks like [channel.0]";
    if (key_of(text).empty())
        return "; a line is a [heading], a key = value or a # comment";
    const std::string_view value = value_of(text);
    if (value.empty() || value.find_first_of("\"'[{") != std::string_view::npos)
        return "";
    return fmt::format(R"(; text and durations need quotes: {} = "{}")", key_of(text),
                       printable(value, 80));
}

void Statement::mark_unreadable() {
    if (key_of(text).empty())
        return remove();
    text = fmt::format("{} = {{'{}' = 0}}{}", key_of(text), unreadable_key, line_ends(text));
}

void Statement::remove() {
    text =
        (is_heading(text) ? fmt::format("['{}'.{}]", unreadable_key, line) : "") + line_ends(text);
}

std::vector<Statement> split_statements(std::string_view text) {
    std::vector<Statement> statements(1);
    bool in_long_text = false;
    bool after_heading = false;
    for (unsigned number = 1; !text.empty(); ++number) {
        const std::string_view line = take_until(text, '\n');
        if (!in_long_text && (after_heading || is_heading(line) || !key_of(line).empty()))
            statements.push_back({.line = number});
        statements.back().text.append(line).push_back('\n');
        after_heading = !in_long_text && is_heading(line);
        in_long_text ^= opens_or_closes_long_text(line);
    }
    return statements;
}

std::string join_statements(const std::vector<Statement>& statements) {
    std::string text;
    for (const Statement& statement : statements)
        text += statement.text;
    return text;
}

} // namespace vaiod
