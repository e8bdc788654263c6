#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>

namespace vaiod {

// At most `limit` bytes of valid UTF-8, with '?' for each control character and stray byte. Text
// from a device, a client or a file passes through here on its way to a reply or the log.
std::string printable(std::string_view text, size_t limit);

std::string lower_case(std::string_view text);
std::string_view trim(std::string_view text);

// Takes what stands before the first `separator` off `text`, and the separator with it.
std::string_view take_until(std::string_view& text, char separator);

// The whole of `text` as a number that fits T.
template <class T>
std::optional<T> parse_number(std::string_view text, int base = 10) {
    T value{};
    const char* last = text.data() + text.size();
    auto [end, error] = std::from_chars(text.data(), last, value, base);
    if (error != std::errc{} || end != last)
        return std::nullopt;
    return value;
}

} // namespace vaiod
