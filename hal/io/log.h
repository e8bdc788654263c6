#pragma once

#include <fmt/core.h>

namespace vaiod {

// The levels have the same numbers as in syslog.
enum class Level { error = 3, warning = 4, info = 6 };

// Writes one line to standard error, whatever bytes `text` holds. Any thread may call it.
// It never waits for the reader: lines queue up, and past a bound they are dropped and counted.
void log_line(Level level, std::string_view text);

// Waits until the queued lines are written, or nobody reads them. Call it at the end of main().
void flush_log();

template <class... Args>
void log(Level level, fmt::format_string<Args...> text, Args&&... args) {
    log_line(level, fmt::format(text, std::forward<Args>(args)...));
}

} // namespace vaiod
