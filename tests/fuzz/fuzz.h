#pragma once

#include <algorithm>
#include <cassert>
#include <string_view>

#include "proto/bytes.h"

#ifdef NDEBUG
#error "The targets state their properties with assert"
#endif

namespace vaiod {

// The fuzzer's bytes, taken from the front. Past their end come zeros.
class Fuzz {
public:
    explicit Fuzz(Bytes bytes) : bytes_(bytes) {}

    bool empty() const { return bytes_.empty(); }
    Bytes take(size_t most) {
        const Bytes taken = bytes_.first(std::min(most, bytes_.size()));
        bytes_ = bytes_.subspan(taken.size());
        return taken;
    }
    uint32_t number(size_t size) { return load_le(take(size)); }
    uint8_t byte() { return static_cast<uint8_t>(number(1)); }
    bool flag() { return byte() & 1; }
    void fill(std::span<uint8_t> bytes) {
        for (uint8_t& next : bytes)
            next = byte();
    }

    // These leave it in place.
    Bytes rest() const { return bytes_; }
    std::string_view text() const {
        return {reinterpret_cast<const char*>(bytes_.data()), bytes_.size()};
    }

private:
    Bytes bytes_;
};

// Each target defines this.
void check(Fuzz input);

} // namespace vaiod
