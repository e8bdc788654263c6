#pragma once

#include <string>
#include <vector>

// A rough cut of a file that is not valid TOML, so that the rest of it can still be judged.

namespace vaiod {

// Stands for a value, or starts a heading, that had a syntax error.
constexpr std::string_view unreadable_key = "?";

// A heading or a key, with the lines that follow it up to the next one. Changing it keeps the
// number of its lines.
struct Statement {
    std::string text;
    unsigned line = 1;

    unsigned last_line() const; // that is not blank
    void normalize_flag();      // TRUE becomes true
    // Mends the characters that only look right, and returns a message for each line with any.
    std::vector<std::pair<unsigned, std::string>> replace_lookalikes();
    std::string advice() const; // on how to write it, starting with "; "
    void mark_unreadable();
    void remove(); // a heading takes its keys with it
};

// The line where brackets or a dotted key first go deeper than 16, or 0.
unsigned find_deep_nesting(std::string_view text);

std::vector<Statement> split_statements(std::string_view text);
std::string join_statements(const std::vector<Statement>& statements);

} // namespace vaiod
