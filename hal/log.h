#pragma once

#include <fmt/core.h>

namespace vaiod {

// The values are syslog's.
enum class Level { error = 3, warning = 4, info = 6 };

// Writes one line to standard error, whatever bytes `text` holds. Any thread may call it.
void log_line(Level level, std::string_view text);

template <class... Args>
void log(Level level, fmt::format_string<Args...> text, Args&&... args) {
    log_line(level, fmt::format(text, std::forward<Args>(args)...));
}

} // namespace vaiod
