#pragma once

#include "hal/section.h"

namespace vaiod {

// One [[listen]].
struct ListenConfig {
    std::string path;
};

ListenConfig read_listener(Section& keys);

} // namespace vaiod
