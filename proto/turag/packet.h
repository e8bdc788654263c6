#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <initializer_list>

#include "proto/bytes.h"

// TURAG-Feldbus packets: an address, data, and a checksum over both. Nothing marks their start or
// length: a device ends a request at a pause, and the master ends a reply by counting.

namespace vaiod::turag {

constexpr uint8_t broadcast_address = 0;
constexpr uint8_t highest_address = 127;
constexpr uint8_t reply_flag = 0x80;
constexpr unsigned idle_bits = 15; // the pause that ends a packet
constexpr size_t overhead = 2;     // address and checksum

// Fixed when a device's firmware is built. The values are those in its device info.
enum class Checksum : uint8_t { xor8 = 0, crc8 = 1 };

uint8_t checksum(Checksum kind, Bytes bytes);

// Whether the last byte is the checksum of the others. That holds again after any stray 00, so it
// never proves that a packet has the right length.
bool is_intact(Checksum kind, Bytes packet);

// What a master asks, and how many data bytes the answer has.
struct Request {
    static constexpr size_t longest = 8;

    Request(std::initializer_list<uint8_t> bytes, uint16_t reply_size);
    Bytes data() const { return {bytes.data(), size}; }
    auto operator<=>(const Request&) const = default;

    std::array<uint8_t, longest> bytes{};
    uint8_t size;
    uint16_t reply_size;
};

// One request to one device, and how to know its reply.
class Exchange {
public:
    struct Reply {
        enum class State { awaited, incomplete, damaged, complete };

        State state;
        Bytes data; // if complete
    };

    Exchange(uint8_t address, Checksum kind, const Request& request);

    Bytes packet() const { return {packet_.data(), size_}; }
    size_t reply_packet_size() const { return reply_size_ + overhead; }

    // Judges all that has arrived since the packet was sent. Around the reply there may be only
    // the packet's echo and the bytes that a glitch makes. The reply is never searched for among
    // other bytes, where eight bits of checksum would fit by chance.
    Reply find_reply(Bytes received) const;

private:
    std::array<uint8_t, Request::longest + overhead> packet_{};
    size_t size_;
    size_t reply_size_;
    Checksum kind_;
};

} // namespace vaiod::turag
