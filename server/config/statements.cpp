#include "server/config/statements.h"

#include <algorithm>

#include <fmt/core.h>

#include "proto/text.h"

namespace vaiod {
namespace {

bool is_heading(std::string_view text) {
    return trim(text).starts_with('[');
}

// The bare key that `text` assigns to; empty if there is none.
std::string_view key_of(std::string_view text) {
    const size_t equals = text.find('=');
    const std::string_view key = trim(text.substr(0, equals));
    const bool bare = std::all_of(key.begin(), key.end(), [](unsigned char c) {
        return std::isalnum(c) || c == '_' || c == '-';
    });
    return bare && equals != std::string_view::npos ? key : "";
}

// Up to the end of its first line, without a comment.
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

} // namespace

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
