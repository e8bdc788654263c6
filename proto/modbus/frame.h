#pragma once

#include <algorithm>

#include <modbus.h>

#include "hal/drivers/modbus/client.h"

// What a Client's requests and replies say.

namespace vaiod::modbus {

constexpr uint8_t exception_flag = 0x80;
constexpr size_t tcp_header_size = 6; // before the unit
constexpr size_t crc_size = 2;
constexpr size_t write_reply_size = 6;

inline void append(Frame& frame, size_t word) {
    frame.push_back(static_cast<uint8_t>(word >> 8));
    frame.push_back(static_cast<uint8_t>(word));
}

inline uint16_t word_at(const Frame& frame, size_t index) {
    return static_cast<uint16_t>(frame[index] << 8 | frame[index + 1]);
}

inline Frame make_request(uint8_t unit, uint8_t function, uint16_t address, size_t word) {
    Frame request{unit, function};
    append(request, address);
    append(request, word);
    return request;
}

inline bool is_read(const Frame& request) {
    return request[1] <= MODBUS_FC_READ_INPUT_REGISTERS;
}

inline Table table_of(const Frame& request) {
    if (is_read(request))
        return Table{request[1]};
    const bool coils =
        request[1] == MODBUS_FC_WRITE_SINGLE_COIL || request[1] == MODBUS_FC_WRITE_MULTIPLE_COILS;
    return coils ? Table::coil : Table::holding;
}

inline size_t reply_size(const Frame& request) {
    if (!is_read(request))
        return write_reply_size;
    const size_t count = word_at(request, 4);
    return 3 + (has_bits(table_of(request)) ? (count + 7) / 8 : 2 * count);
}

inline bool answers(const Frame& reply, const Frame& request) {
    if (reply.size() == 3 && reply[1] == (request[1] | exception_flag))
        return true;
    if (reply.size() != reply_size(request) || reply[1] != request[1])
        return false;
    return is_read(request) || std::equal(reply.begin() + 2, reply.end(), request.begin() + 2);
}

// "read coil 7"
inline std::string describe(const Frame& request) {
    constexpr const char* names[] = {"coil", "discrete input", "holding register",
                                     "input register"};
    const char* verb = is_read(request) ? "read" : "write";
    const char* name = names[static_cast<size_t>(table_of(request)) - 1];
    const bool single =
        request[1] == MODBUS_FC_WRITE_SINGLE_COIL || request[1] == MODBUS_FC_WRITE_SINGLE_REGISTER;
    const unsigned first = word_at(request, 2);
    const unsigned count = single ? 1 : word_at(request, 4);
    return count == 1 ? fmt::format("{} {} {}", verb, name, first)
                      : fmt::format("{} {}s {} to {}", verb, name, first, first + count - 1);
}

} // namespace vaiod::modbus
