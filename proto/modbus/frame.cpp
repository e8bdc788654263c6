#include "proto/modbus/frame.h"

#include <algorithm>
#include <cassert>

namespace vaiod::modbus {
namespace {

constexpr size_t write_reply_size = 6;
constexpr size_t exception_size = 3;

void append(Frame& frame, size_t word) {
    frame.push_back(static_cast<uint8_t>(word >> 8));
    frame.push_back(static_cast<uint8_t>(word));
}

uint16_t word_at(Bytes frame, size_t index) {
    return static_cast<uint16_t>(load_be(frame.subspan(index, 2)));
}

bool writes_one(uint8_t function) {
    return Write{function} == Write::coil || Write{function} == Write::holding;
}

bool writes_several(uint8_t function) {
    return Write{function} == Write::coils || Write{function} == Write::holdings;
}

uint16_t crc_of(Bytes bytes) {
    uint16_t crc = 0xffff;
    for (const uint8_t byte : bytes) {
        crc ^= byte;
        for (int bit = 0; bit < 8; ++bit)
            crc = crc & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
    }
    return crc;
}

} // namespace

Frame read_request(uint8_t unit, Table table, uint16_t address, size_t count) {
    assert(count <= (has_bits(table) ? most_read_bits : most_read_registers));
    Frame request{unit, static_cast<uint8_t>(table)};
    append(request, address);
    append(request, count);
    return request;
}

Frame write_request(uint8_t unit, Write function, uint16_t address,
                    std::span<const uint16_t> values) {
    Frame request{unit, static_cast<uint8_t>(function)};
    append(request, address);
    if (writes_one(request[1])) {
        append(request, function == Write::coil && values[0] ? 0xff00 : values[0]);
        return request;
    }
    const bool is_bits = function == Write::coils;
    assert(values.size() <= (is_bits ? most_written_bits : most_written_registers));
    append(request, values.size());
    request.push_back(static_cast<uint8_t>(is_bits ? (values.size() + 7) / 8 : 2 * values.size()));
    for (size_t i = 0; i < values.size(); ++i) {
        if (!is_bits)
            append(request, values[i]);
        else if (i % 8 == 0)
            request.push_back(values[i] != 0);
        else
            request.back() |= (values[i] != 0) << i % 8;
    }
    return request;
}

bool is_read(const Frame& request) {
    return request[1] <= static_cast<uint8_t>(Table::input);
}

Table table_of(const Frame& request) {
    if (is_read(request))
        return Table{request[1]};
    const Write function{request[1]};
    return function == Write::coil || function == Write::coils ? Table::coil : Table::holding;
}

uint16_t address_of(const Frame& request) {
    return word_at(request, 2);
}

size_t count_of(const Frame& request) {
    return writes_one(request[1]) ? 1 : word_at(request, 4);
}

size_t reply_size(const Frame& request) {
    if (!is_read(request))
        return write_reply_size;
    const size_t count = count_of(request);
    return 3 + (has_bits(table_of(request)) ? (count + 7) / 8 : 2 * count);
}

size_t measure_reply(Bytes start) {
    const uint8_t function = start[1];
    if (function & exception_flag)
        return exception_size;
    if (writes_one(function) || writes_several(function))
        return write_reply_size;
    return function != 0 && function <= static_cast<uint8_t>(Table::input) ? 3 + start[2] : 0;
}

bool answers(const Frame& reply, const Frame& request) {
    // pymodbus 3.8 leaves the function out of a gateway's exception.
    if (reply.size() == exception_size && reply[1] & exception_flag)
        return reply[1] == (request[1] | exception_flag) || reply[1] == exception_flag;
    if (reply.size() != reply_size(request) || reply[1] != request[1])
        return false;
    return is_read(request) || std::equal(reply.begin() + 2, reply.end(), request.begin() + 2);
}

void unpack(const Frame& reply, std::span<uint16_t> values) {
    for (size_t i = 0; i < values.size(); ++i)
        values[i] =
            has_bits(Table{reply[1]}) ? reply[3 + i / 8] >> i % 8 & 1 : word_at(reply, 3 + 2 * i);
}

Frame with_tcp_header(const Frame& frame, uint16_t transaction) {
    Frame packet(tcp_header_size + frame.size());
    store_be(std::span(packet).first(2), transaction);
    store_be(std::span(packet).subspan(4, 2), static_cast<uint32_t>(frame.size()));
    std::ranges::copy(frame, packet.begin() + tcp_header_size);
    return packet;
}

Frame with_crc(Frame frame) {
    const uint16_t crc = crc_of(frame);
    frame.push_back(static_cast<uint8_t>(crc));
    frame.push_back(static_cast<uint8_t>(crc >> 8));
    return frame;
}

bool has_right_crc(Bytes packet) {
    return crc_of(packet) == 0;
}

} // namespace vaiod::modbus
