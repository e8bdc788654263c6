#pragma once

#include <string>

#include <fmt/core.h>

// Pieces of configuration for tests of the server.

namespace vaiod::test {

inline const std::string sim_device = "[device.sim]\ndriver = 'sim'\n";

// The output is named oNUMBER.
inline std::string sim_output(unsigned number, std::string_view keys = "") {
    return fmt::format("[channel.{0}]\nname = 'o{0}'\ndevice = 'sim'\ndirection = 'output'\n{1}\n",
                       number, keys);
}

// The input is named iNUMBER.
inline std::string sim_input(unsigned number, unsigned follows, std::string_view keys = "") {
    return fmt::format("[channel.{0}]\nname = 'i{0}'\ndevice = 'sim'\ndirection = 'input'\n"
                       "follows = 'o{1}'\n{2}\n",
                       number, follows, keys);
}

} // namespace vaiod::test
