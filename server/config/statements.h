#pragma once

#include <string>
#include <vector>

// These functions cut a file that is not valid TOML into statements, so that its valid parts can
// still be checked.

namespace vaiod {

// This key marks a value or a heading that had a syntax error.
constexpr std::string_view unreadable_key = "?";

// A Statement is a heading or a key, with the lines that follow it up to the next one. Its
// functions never change the number of its lines, so messages keep the right line numbers.
struct Statement {
    std::string text;
    unsigned line = 1;

    // Returns the number of the last line that is not blank.
    unsigned last_line() const;
    // Puts a value such as TRUE or False in lower case, as TOML wants it.
    void normalize_flag();
    // Replaces characters that only look like TOML's, such as typographic quotes. Returns a message
    // for each line that had any.
    std::vector<std::pair<unsigned, std::string>> replace_lookalikes();
    // Returns advice on how to write the statement. It starts with "; ", or is empty.
    std::string advice() const;
    // Replaces the value with valid TOML that marks it as unreadable. A statement with no key is
    // removed.
    void mark_unreadable();
    // Blanks the statement. A heading becomes an unreadable one, so that its keys are ignored too.
    void remove();
};

// Returns the first line on which brackets or a dotted key go deeper than 16, or 0 if there is
// none.
unsigned find_deep_nesting(std::string_view text);

std::vector<Statement> split_statements(std::string_view text);
std::string join_statements(const std::vector<Statement>& statements);

} // namespace vaiod
