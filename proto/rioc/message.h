#pragma once

#include <array>

#include "proto/bytes.h"

// What RIOC units say to each other, whatever carries it.

namespace vaiod::rioc {

// Units have the addresses in between.
constexpr uint8_t master = 0x00;
constexpr uint8_t broadcast = 0xff;

// A message's first byte: what it is for.
enum Class : uint8_t {
    unit_control = 0x00,
    digital_in = 0x01,
    digital_out = 0x02,
    analog_in = 0x03,
    multi_in = 0x06,
    encoder = 0x21,
    user_channel = 0xe1,
};

// Its second byte, whose meaning depends on the class.
namespace command {

constexpr uint8_t reply_bit = 0x80;

// unit_control
constexpr uint8_t reset = 0x01;
constexpr uint8_t version = 0x02;
constexpr uint8_t sleep = 0x06;
constexpr uint8_t silence_unit = 0x07;
constexpr uint8_t start = 0x8f; // sent unasked

// every other class
constexpr uint8_t set_up = 0x00;
constexpr uint8_t silence = 0x70;

// inputs
constexpr uint8_t read = 0x01;
constexpr uint8_t set_notification = 0x02;
constexpr uint8_t notification = 0x83; // sent unasked

// digital_out
constexpr uint8_t write = 0x01;
constexpr uint8_t write_pwm = 0x03;
constexpr uint8_t read_back = 0x05;
constexpr uint8_t read_back_pwm = 0x06;

} // namespace command

using Payload = std::array<uint8_t, 8>;

struct Message {
    uint8_t source = master;
    uint8_t destination = master;
    Payload data{}; // class, command, channel and five parameters

    uint8_t type() const { return data[0]; }
    uint8_t command() const { return data[1]; }
    uint8_t channel() const { return data[2]; }
    // Parameters count from 0. Numbers are big-endian.
    uint32_t parameter(size_t first, size_t size = 1) const {
        return load_be(Bytes(data).subspan(3 + first, size));
    }
    void set_parameter(size_t first, size_t size, uint32_t value) {
        store_be(std::span(data).subspan(3 + first, size), value);
    }

    bool operator==(const Message&) const = default;
};

// Whether `reply` can be the answer to `request`. There are no sequence numbers, so it can just as
// well be the answer to an earlier request of the same kind.
inline bool answers(const Message& reply, const Message& request) {
    return reply.source == request.destination && reply.destination == request.source &&
           reply.type() == request.type() &&
           reply.command() == (request.command() | command::reply_bit) &&
           (request.type() == unit_control || reply.channel() == request.channel());
}

// In the other classes, the same command byte is an ordinary reply.
inline bool is_notification(const Message& message) {
    const uint8_t type = message.type();
    return message.command() == command::notification &&
           (type == digital_in || type == analog_in || type == multi_in || type == encoder ||
            type == user_channel);
}

} // namespace vaiod::rioc
