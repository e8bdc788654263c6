#include "hal/io/words.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <vector>

#include "proto/text.h"

namespace vaiod {

std::optional<Duration> parse_duration(std::string_view text) {
    text = trim(text);
    double count = 0;
    const char* last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data(), last, count, std::chars_format::fixed);
    const std::string unit = lower_case(trim({end, last}));
    const double step = unit == "s" ? 1e9 : unit == "ms" ? 1e6 : unit == "us" ? 1e3 : 0;
    if (error != std::errc{} || step == 0 || !(std::abs(count) * step < 1e18))
        return std::nullopt;
    return Duration(std::llround(count * step));
}

size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (char letter : a) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i < row.size(); ++i) {
            const size_t replace = diagonal + (letter == b[i - 1] ? 0 : 1);
            diagonal = row[i];
            row[i] = std::min({replace, row[i] + 1, row[i - 1] + 1});
        }
    }
    return row.back();
}

std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates) {
    word = word.substr(0, 64);
    const auto remoteness = [&](std::string_view candidate) {
        return 100 * edit_distance(word, candidate) / std::max(word.size(), candidate.size());
    };
    return *std::min_element(candidates.begin(), candidates.end(),
                             [&](auto a, auto b) { return remoteness(a) < remoteness(b); });
}

} // namespace vaiod
