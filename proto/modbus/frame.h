#pragma once

#include <cstddef>
#include <vector>

#include "proto/bytes.h"

// The requests of a Modbus master, and the replies to them.

namespace vaiod::modbus {

// Each has the number of the function that reads it.
enum class Table : uint8_t { coil = 1, discrete = 2, holding = 3, input = 4 };
enum class Write : uint8_t { coil = 5, holding = 6, coils = 15, holdings = 16 };

constexpr bool has_bits(Table table) {
    return table == Table::coil || table == Table::discrete;
}

// In one request.
constexpr size_t most_read_bits = 2000;
constexpr size_t most_read_registers = 125;
constexpr size_t most_written_bits = 1968;
constexpr size_t most_written_registers = 123;

constexpr uint8_t exception_flag = 0x80; // in a reply's function
constexpr size_t tcp_header_size = 6;    // before the unit
constexpr size_t crc_size = 2;

using Frame = std::vector<uint8_t>; // the unit, the function and its data

// A bit takes a whole value, as 0 or 1.
Frame read_request(uint8_t unit, Table table, uint16_t address, size_t count);
Frame write_request(uint8_t unit, Write function, uint16_t address,
                    std::span<const uint16_t> values);

// What a request is about.
bool is_read(const Frame& request);
Table table_of(const Frame& request);
uint16_t address_of(const Frame& request);
size_t count_of(const Frame& request);
size_t reply_size(const Frame& request); // unless it is refused

// The size of the reply that starts with these three bytes, or 0 if none can.
size_t measure_reply(Bytes start);
bool answers(const Frame& reply, const Frame& request);      // an exception does too
void unpack(const Frame& reply, std::span<uint16_t> values); // of a read

Frame with_tcp_header(const Frame& frame, uint16_t transaction);
Frame with_crc(Frame frame);
bool has_right_crc(Bytes packet);

} // namespace vaiod::modbus
