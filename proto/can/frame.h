#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace vaiod::can {

constexpr uint32_t last_standard_id = 0x7ff;
constexpr uint32_t last_extended_id = 0x1fff'ffff;

constexpr unsigned classic_length = 8;
using Payload = std::array<uint8_t, 64>;

// The shortest length of a frame that holds so many bytes, 64 at most.
constexpr unsigned fitting_length(unsigned bytes) {
    const unsigned step = bytes <= classic_length ? 1 : bytes <= 24 ? 4 : 16;
    return (bytes + step - 1) / step * step;
}

struct Frame {
    uint32_t id = 0;
    bool extended = false;
    bool remote = false;
    uint8_t length = 0;
    Payload data{};
    bool is_fd = false;
    bool switches_rate = false; // its data goes at the link's data bit rate

    bool operator==(const Frame&) const = default;
};

// Passes the frames of one format, data or remote, whose id equals `id` in the bits of `mask`.
struct Filter {
    uint32_t id = 0;
    bool extended = false;
    uint32_t mask = last_extended_id;

    auto operator<=>(const Filter&) const = default;
};

// At most `most` filters (2 or more) that pass all that `filters` do, and more only if they must.
std::vector<Filter> condense(std::vector<Filter> filters, size_t most);

} // namespace vaiod::can
