#include "client/mqtt/topics.h"

#include <algorithm>
#include <cmath>

namespace vaiod::mqtt {

std::string to_level(std::string_view text) {
    std::string level;
    for (size_t at = 0; at < text.size(); ++at) {
        // A broker throws a client out for U+0080 to U+009F, U+FFFE and the like.
        const auto byte = static_cast<unsigned char>(text[at]);
        const bool is_odd = byte == 0xef || byte >= 0xf0 ||
                            (byte == 0xc2 && at + 1 < text.size() &&
                             static_cast<unsigned char>(text[at + 1]) < 0xa0);
        if (byte > ' ' && byte != 0x7f && !is_odd &&
            std::string_view("/+#%").find(text[at]) == std::string_view::npos) {
            level += text[at];
            continue;
        }
        level += fmt::format("%{:02X}", byte);
        while (is_odd && at + 1 < text.size() && (text[at + 1] & 0xc0) == 0x80)
            level += fmt::format("%{:02X}", static_cast<unsigned char>(text[++at]));
    }
    return level;
}

std::string_view Topics::level_in(std::string_view topic) const {
    if (!topic.starts_with(root + '/'))
        return {};
    topic.remove_prefix(root.size() + 1);
    const size_t end = topic.find('/');
    return end == std::string_view::npos ? std::string_view() : topic.substr(0, end);
}

std::string state_of(const Entry& entry, uint32_t value) {
    if (entry.factor.value_or(0) == 0)
        return std::to_string(value);
    // Three digits past the step keep a scale such as 0.125 exact.
    const int decimals =
        std::clamp(3 - static_cast<int>(std::floor(std::log10(std::abs(*entry.factor)))), 3, 18);
    std::string text = fmt::format("{:.{}f}", value * *entry.factor + entry.offset, decimals);
    text.erase(text.find_last_not_of('0') + 1);
    if (text.ends_with('.'))
        text.pop_back();
    return text == "-0" ? "0" : text;
}

} // namespace vaiod::mqtt
