#pragma once

#include "proto/can/frame.h"

namespace vaiod::can {

enum class ByteOrder { little, big };

// A number in a frame's data, described as in a DBC file. Bit n is bit n % 8 of byte n / 8, where
// bit 0 is the least significant. The start bit is a little-endian signal's least significant bit,
// and a big-endian signal's most significant.
struct Signal {
    static constexpr unsigned most_bits = 32;

    unsigned start_bit = 0;
    unsigned bits = 1;
    ByteOrder order = ByteOrder::little;
    bool is_signed = false;

    // How long a frame must be to hold it. The calls on data need this to be 64 at most.
    unsigned bytes_needed() const;
    int64_t lowest() const { return is_signed ? -(int64_t{1} << (bits - 1)) : 0; }
    int64_t highest() const { return lowest() + (int64_t{1} << bits) - 1; }

    int64_t extract(const Payload& data) const;
    void insert(Payload& data, int64_t value) const; // leaves all other bits alone
    bool covers(unsigned bit) const;

    bool operator==(const Signal&) const = default;
};

} // namespace vaiod::can
