#pragma once

#include <array>

#include "hal/device/keys.h"
#include "hal/device/point.h"
#include "proto/modbus/frame.h"

namespace vaiod::modbus {

// Where one value is: a bit, a register, or two registers.
struct Place {
    Table table = Table::coil;
    uint16_t address = 0;
    unsigned size = 1;

    unsigned end() const { return address + size; }
    auto operator<=>(const Place&) const = default;
};

using Words = std::array<uint16_t, 2>; // what a place holds, in the order of the addresses

enum class WriteFunction { either, single, multiple };

// A channel's place, and how the words there make its number.
struct ValuePoint final : Point {
    // Reads the keys for that, once the table is set.
    void read_format(Keys& keys);

    Result<Raw> decode(const Words& words) const;
    Words encode(Raw value) const;
    Words mask() const; // the bits that are its own

    Place place;
    bool low_word_first = false;
    std::optional<unsigned> bit;
    bool is_float = false;
    bool verify = false; // an output that is read back, to notice a restart
    WriteFunction write_function = WriteFunction::either;
};

} // namespace vaiod::modbus
