#pragma once

#include <cstdint>
#include <span>

namespace vaiod {

using Bytes = std::span<const uint8_t>;

// Numbers of one to four bytes, as wide as the span.

constexpr uint32_t load_be(Bytes bytes) {
    uint32_t value = 0;
    for (uint8_t byte : bytes)
        value = value << 8 | byte;
    return value;
}

constexpr uint32_t load_le(Bytes bytes) {
    uint32_t value = 0;
    for (size_t i = bytes.size(); i-- > 0;)
        value = value << 8 | bytes[i];
    return value;
}

constexpr void store_be(std::span<uint8_t> bytes, uint32_t value) {
    for (size_t i = bytes.size(); i-- > 0; value >>= 8)
        bytes[i] = static_cast<uint8_t>(value);
}

constexpr void store_le(std::span<uint8_t> bytes, uint32_t value) {
    for (uint8_t& byte : bytes) {
        byte = static_cast<uint8_t>(value);
        value >>= 8;
    }
}

// The two's complement number in the lowest `bits` (1 to 63) bits.
constexpr int64_t sign_extend(uint64_t value, unsigned bits) {
    return static_cast<int64_t>(value << (64 - bits)) >> (64 - bits);
}

} // namespace vaiod
