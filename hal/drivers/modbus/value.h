#pragma once

#include <array>

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "proto/modbus/frame.h"

namespace vaiod::modbus {

// A Place says where one value is: in a bit, a register, or two registers.
struct Place {
    Table table = Table::coil;
    uint16_t address = 0;
    unsigned size = 1;

    unsigned end() const { return address + size; }
    auto operator<=>(const Place&) const = default;
};

// Words are what a place holds, in the order of the addresses.
using Words = std::array<uint16_t, 2>;

enum class WriteFunction { either, single, multiple };

// A ValuePoint knows a channel's place, and how the words there make the channel's number.
struct ValuePoint final : Point {
    // Reads the keys that give the number's format. The place's table must be set first.
    void read_format(Keys& keys);

    Result<Raw> decode(const Words& words) const;
    Words encode(Raw value) const;
    // Returns the bits of the place that belong to this point.
    Words mask() const;

    Place place;
    bool low_word_first = false;
    std::optional<unsigned> bit;
    bool is_float = false;
    // True for an output that is read back in order to notice a restart.
    bool verify = false;
    WriteFunction write_function = WriteFunction::either;
};

} // namespace vaiod::modbus
