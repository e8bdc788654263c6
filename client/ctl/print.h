#pragma once

#include "client/lib/record.h"

// Standard output.

namespace vaiod::ctl {

using namespace client;

// Each prints one line.
void print_json(const Record& record);
void print_json(const std::vector<Record>& records);

// Aligned, with a column for each key. An empty "real", "note" or "error" is left out.
void print_table(const std::vector<Record>& records, const std::vector<std::string_view>& keys,
                 std::string_view line_end = "\n");

// In colour only on a terminal. The values are its codes.
enum class Paint { heading = 1, bad = 31, good = 32 };
std::string paint(const std::string& text, Paint how);

// Throws if the output cannot be written.
void flush();

} // namespace vaiod::ctl
