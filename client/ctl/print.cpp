#include "client/ctl/print.h"

#include <algorithm>
#include <system_error>

#include <fmt/core.h>
#include <unistd.h>

namespace vaiod::ctl {
namespace {

size_t width(std::string_view text) {
    return static_cast<size_t>(
        std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xc0) != 0x80; }));
}

std::string cell_of(const Record& record, std::string_view key) {
    const std::string text = record.text(key);
    const std::string unit = key == "real" ? record.text("unit") : "";
    return text.empty() ? "-" : unit.empty() ? text : text + ' ' + unit;
}

} // namespace

void print_json(const Record& record) {
    fmt::print("{}\n", to_json(record));
}

void print_json(const std::vector<Record>& records) {
    fmt::print("{}\n", to_json(records));
}

void print_table(const std::vector<Record>& records, const std::vector<std::string_view>& keys,
                 std::string_view line_end) {
    std::vector<std::string> lines(records.size() + 1);
    std::vector<size_t> widths(lines.size());
    size_t column = 0;
    for (std::string_view key : keys) {
        const auto lacks_it = [&](const Record& record) { return record.text(key).empty(); };
        if ((key == "real" || key == "note" || key == "error") &&
            std::all_of(records.begin(), records.end(), lacks_it))
            continue;
        std::string heading(key);
        std::transform(key.begin(), key.end(), heading.begin(), toupper);
        for (size_t row = 0; row < lines.size(); ++row) {
            const std::string cell = row == 0 ? heading : cell_of(records[row - 1], key);
            lines[row].append(column - widths[row], ' ');
            lines[row] += row == 0                        ? paint(cell, Paint::heading)
                          : key == "error" && cell != "-" ? paint(cell, Paint::bad)
                                                          : cell;
            widths[row] = column + width(cell);
        }
        column = *std::max_element(widths.begin(), widths.end()) + 2;
    }
    for (const std::string& line : lines)
        fmt::print("{}{}", line, line_end);
}

std::string paint(const std::string& text, Paint how) {
    static const bool has_colour = isatty(STDOUT_FILENO) && !getenv("NO_COLOR");
    return has_colour ? fmt::format("\033[{}m{}\033[m", static_cast<int>(how), text) : text;
}

void flush() {
    if (std::fflush(stdout) != 0)
        throw std::system_error(errno, std::generic_category(), "Could not write the output");
}

} // namespace vaiod::ctl
