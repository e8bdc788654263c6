#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

namespace vaiod::client {

// A Record is one thing that a program reports, as named fields in order. An empty field is null in
// JSON.
struct Record {
    using Field = std::variant<std::monostate, uint64_t, std::string, double>;

    // Parses one line of the reply to an extension such as +status. The fields that follow an empty
    // one are numbers.
    static Record parse(std::string_view line);

    void add(std::string key, Field field) {
        fields.emplace_back(std::move(key), std::move(field));
    }
    // Returns a field as text, which is empty if the record has no such field.
    std::string text(std::string_view key) const;

    std::vector<std::pair<std::string, Field>> fields;
};

// Both functions return one line of JSON, with no line end.
std::string to_json(const Record& record);
std::string to_json(const std::vector<Record>& records);

} // namespace vaiod::client
