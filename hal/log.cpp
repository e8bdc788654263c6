#include "hal/log.h"

#include <cstdio>
#include <cstdlib>

#include <sys/stat.h>
#include <unistd.h>

#include "proto/text.h"

namespace vaiod {
namespace {

// The variable is inherited even where standard error has been redirected.
bool stderr_is_journal() {
    const char* stream = getenv("JOURNAL_STREAM");
    struct stat status {};
    return stream && fstat(STDERR_FILENO, &status) == 0 &&
           stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
}

} // namespace

void log_line(Level level, std::string_view text) {
    static const bool is_journal = stderr_is_journal();
    const std::string priority = is_journal ? fmt::format("<{}>", static_cast<int>(level)) : "";
    const std::string line = priority + printable(text, 2000) + '\n';
    std::fputs(line.c_str(), stderr);
}

} // namespace vaiod
