#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace vaiod::ctl {

// One thing that a verb reports, as named fields in order. An empty field is JSON's null.
struct Record {
    using Field = std::variant<std::monostate, uint64_t, std::string, double>;

    // From a line of a + command's reply. The fields after an empty one are numbers.
    static Record parse(std::string_view line);

    void add(std::string key, Field field) {
        fields.emplace_back(std::move(key), std::move(field));
    }
    std::string text(std::string_view key) const; // empty if there is none

    std::vector<std::pair<std::string, Field>> fields;
};

// Each prints one line.
void print_json(const Record& record);
void print_json(const std::vector<Record>& records);

// Aligned, with a column for each key. Those for "real" and "error" are left out if they are empty.
void print_table(const std::vector<Record>& records, const std::vector<std::string_view>& keys,
                 std::string_view line_end = "\n");

// In colour only on a terminal. The values are its codes.
enum class Paint { heading = 1, bad = 31, good = 32 };
std::string paint(const std::string& text, Paint how);

// Throws if the output cannot be written.
void flush();

} // namespace vaiod::ctl
