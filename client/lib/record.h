#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace vaiod::client {

// One thing that a program reports, as named fields in order. An empty field is JSON's null.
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

// One line each, with no line end.
std::string to_json(const Record& record);
std::string to_json(const std::vector<Record>& records);

} // namespace vaiod::client
