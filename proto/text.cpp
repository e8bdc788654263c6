#include "proto/text.h"

#include <algorithm>
#include <bit>
#include <cstdint>

namespace vaiod {
namespace {

// The length of the character that `text` starts with; 0 if it is malformed or a control.
size_t printable_length(std::string_view text) {
    const auto lead = static_cast<uint8_t>(text[0]);
    if (lead < 0x80)
        return lead >= ' ' && lead != 0x7f ? 1 : 0;

    const auto length = static_cast<size_t>(std::countl_one(lead));
    if (length < 2 || length > 4 || length > text.size())
        return 0;
    uint32_t code = lead & (0x7fU >> length);
    for (char next : text.substr(1, length - 1)) {
        if ((next & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (next & 0x3fU);
    }
    constexpr uint32_t lowest[] = {0xa0, 0x800, 0x10000};
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    const bool breaks_or_turns_line =
        (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    if (code < lowest[length - 2] || code > 0x10ffff || surrogate || breaks_or_turns_line)
        return 0;
    return length;
}

} // namespace

std::string printable(std::string_view text, size_t limit) {
    std::string result;
    while (!text.empty()) {
        const size_t length = printable_length(text);
        const std::string_view character = length ? text.substr(0, length) : "?";
        if (result.size() + character.size() > limit)
            break;
        result += character;
        text.remove_prefix(character.size());
    }
    return result;
}

std::string lower_case(std::string_view text) {
    std::string result(text);
    for (char& c : result)
        if (c >= 'A' && c <= 'Z')
            c += 'a' - 'A';
    return result;
}

std::string_view trim(std::string_view text) {
    constexpr std::string_view blanks = " \t\r\n";
    text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
    return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::string_view take_until(std::string_view& text, char separator) {
    const std::string_view head = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(head.size() + 1, text.size()));
    return head;
}

} // namespace vaiod
