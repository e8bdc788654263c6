#pragma once

#include "client/lib/record.h"

// These functions write to standard output.

namespace vaiod::ctl {

using namespace client;

// Both functions print one line.
void print_json(const Record& record);
void print_json(const std::vector<Record>& records);

// Prints a table with a column for each key. The columns "real", "note" and "error" are left out if
// they are empty.
void print_table(const std::vector<Record>& records, const std::vector<std::string_view>& keys,
                 std::string_view line_end = "\n");

// paint() returns the text in this style if standard output is a terminal, and otherwise unchanged.
// The values of Paint are the terminal's codes.
enum class Paint { heading = 1, bad = 31, good = 32 };
std::string paint(const std::string& text, Paint how);

// Flushes standard output, and throws if it cannot be written.
void flush();

} // namespace vaiod::ctl
