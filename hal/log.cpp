#include "hal/log.h"

#include <cstdio>

#include "proto/text.h"

namespace vaiod {

void log_line(Level /*level*/, std::string_view text) {
    const std::string line = printable(text, 2000) + '\n';
    std::fputs(line.c_str(), stderr);
}

} // namespace vaiod
