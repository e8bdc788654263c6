#include "client/lib/record.h"

#include <cmath>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "proto/text.h"

namespace vaiod::client {
namespace {

nlohmann::ordered_json to_object(const Record& record) {
    auto object = nlohmann::ordered_json::object();
    for (const auto& [key, field] : record.fields) {
        auto& value = object[key];
        if (const auto* number = std::get_if<uint64_t>(&field))
            value = *number;
        else if (const auto* real = std::get_if<double>(&field))
            value = *real;
        else if (const auto* text = std::get_if<std::string>(&field); text && !text->empty())
            value = *text;
    }
    return object;
}

} // namespace

Record Record::parse(std::string_view line) {
    Record record;
    for (bool numbers = false; !line.empty();) {
        std::string_view value = take_until(line, '\t');
        const std::string key = printable(take_until(value, '='), 80);
        if (key.empty())
            numbers = true;
        else if (numbers)
            record.add(key, parse_number<uint64_t>(value).value_or(0));
        else
            record.add(key, printable(value, value.size()));
    }
    return record;
}

std::string Record::text(std::string_view key) const {
    for (const auto& [name, field] : fields) {
        if (const auto* number = std::get_if<uint64_t>(&field); number && name == key)
            return std::to_string(*number);
        if (const auto* real = std::get_if<double>(&field); real && name == key)
            return std::abs(*real) < 1e5 ? fmt::format("{:.6g}", *real)
                                         : fmt::format("{:.0f}", *real);
        if (const auto* text = std::get_if<std::string>(&field); text && name == key)
            return *text;
    }
    return "";
}

std::string to_json(const Record& record) {
    return to_object(record).dump();
}

std::string to_json(const std::vector<Record>& records) {
    auto array = nlohmann::ordered_json::array();
    for (const Record& record : records)
        array.push_back(to_object(record));
    return array.dump();
}

} // namespace vaiod::client
