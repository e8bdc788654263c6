#pragma once

#include <array>
#include <bit>

#include "hal/device/device.h"
#include "proto/vaio.h"

namespace vaiod {

class ChannelSet {
public:
    bool contains(uint32_t number) const { return words_[number / 64] & bit(number); }
    void insert(uint32_t number) { words_[number / 64] |= bit(number); }
    void erase(uint32_t number) { words_[number / 64] &= ~bit(number); }
    // Returns the first member from `number` on, or most_channels if there is none.
    uint32_t next(uint32_t number) const {
        for (; number < most_channels; number += 64 - number % 64)
            if (const uint64_t rest = words_[number / 64] >> number % 64)
                return number + std::countr_zero(rest);
        return most_channels;
    }

private:
    static uint64_t bit(uint32_t number) { return uint64_t{1} << number % 64; }

    std::array<uint64_t, most_channels / 64> words_{};
};

// A Requester reads and writes channels, as a client or a block does. Its calls come from inside a
// driver, so they must not write to a channel or destroy anything. The table must forget() it
// before it is destroyed.
class Requester {
public:
    // A Channel::refresh() that had to wait has ended.
    virtual void refreshed() {}
    // Each write ends with one of these two.
    virtual void written() = 0;
    virtual void refused(vaio::Code code, std::string_view why) = 0;

    // These are the channels that it has waited for or written, so forgetting it visits no others.
    ChannelSet used;

protected:
    ~Requester() = default;
};

} // namespace vaiod
