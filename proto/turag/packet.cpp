#include "proto/turag/packet.h"

#include <algorithm>
#include <cassert>

namespace vaiod::turag {
namespace {

// CRC-8/I-CODE
constexpr uint8_t crc_start = 0xfd;
constexpr auto crc_table = [] {
    std::array<uint8_t, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
        unsigned crc = byte;
        for (int bit = 0; bit < 8; ++bit)
            crc = crc & 0x80 ? crc << 1 ^ 0x1d : crc << 1;
        table[byte] = static_cast<uint8_t>(crc);
    }
    return table;
}();

// What a UART makes of the line when a transmitter takes it or lets it go.
bool is_glitch(uint8_t byte) {
    return byte == 0x00 || byte == 0xff;
}

} // namespace

uint8_t checksum(Checksum kind, Bytes bytes) {
    uint8_t sum = kind == Checksum::crc8 ? crc_start : 0;
    for (uint8_t byte : bytes)
        sum = kind == Checksum::crc8 ? crc_table[sum ^ byte] : sum ^ byte;
    return sum;
}

bool is_intact(Checksum kind, Bytes packet) {
    return packet.size() >= overhead && checksum(kind, packet) == 0;
}

Request::Request(std::initializer_list<uint8_t> bytes, uint16_t reply_size)
    : size(static_cast<uint8_t>(bytes.size())), reply_size(reply_size) {
    assert(bytes.size() <= longest);
    std::copy(bytes.begin(), bytes.end(), this->bytes.begin());
}

Exchange::Exchange(uint8_t address, Checksum kind, const Request& request)
    : size_(request.size + overhead), reply_size_(request.reply_size), kind_(kind) {
    assert(address <= highest_address);
    packet_[0] = address;
    std::copy(request.bytes.begin(), request.bytes.end(), packet_.begin() + 1);
    packet_[size_ - 1] = checksum(kind, packet().first(size_ - 1));
}

Exchange::Reply Exchange::find_reply(Bytes received) const {
    const uint8_t sender = packet_[0] | reply_flag;
    while (!received.empty() && received[0] != sender) {
        const Bytes echo = received.first(std::min(received.size(), size_));
        if (std::equal(echo.begin(), echo.end(), packet_.begin()))
            received = received.subspan(echo.size());
        else if (is_glitch(received[0]))
            received = received.subspan(1);
        else
            return {Reply::State::damaged};
    }
    if (received.size() < reply_packet_size())
        return {received.empty() ? Reply::State::awaited : Reply::State::incomplete};

    const Bytes reply = received.first(reply_packet_size());
    const Bytes rest = received.subspan(reply.size());
    if (!is_intact(kind_, reply) || rest.size() > 1 || (!rest.empty() && !is_glitch(rest[0])))
        return {Reply::State::damaged};
    return {Reply::State::complete, reply.subspan(1, reply_size_)};
}

} // namespace vaiod::turag
