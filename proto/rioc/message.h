#pragma once

#include <array>

#include "proto/bytes.h"
#include "proto/text.h"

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
    analog_out = 0x04,
    uart = 0x05,
    multi_in = 0x06,
    multi_out = 0x07,
    motor = 0x11,
    stepper = 0x12,
    servo = 0x13,
    encoder = 0x21,
    ultrasonic = 0x22,
    thermometer = 0x23,
    tone = 0x31,
    led_strip = 0x41,
    ir_send = 0x51,
    ir_receive = 0x52,
    user_channel = 0xe1,
};

// Its second byte, whose meaning depends on the class.
namespace command {

constexpr uint8_t reply_bit = 0x80;

// unit_control
constexpr uint8_t reset = 0x01;
constexpr uint8_t version = 0x02;
constexpr uint8_t set_id = 0x03;
constexpr uint8_t sync_begin = 0x04;
constexpr uint8_t sync_end = 0x05;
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

// outputs: also a motor's RUN, a servo's SET_ANGLE, a tone's PLAY and either SEND
constexpr uint8_t write = 0x01;
constexpr uint8_t read_output = 0x02; // of analog_out, multi_out, motor and servo

// digital_out
constexpr uint8_t write_pwm = 0x03;
constexpr uint8_t pulse = 0x04;
constexpr uint8_t read_back = 0x05;
constexpr uint8_t read_back_pwm = 0x06;

// encoder and user_channel
constexpr uint8_t preset = 0x04;
constexpr uint8_t set_lower = 0x05; // encoder only
constexpr uint8_t set_upper = 0x06; // encoder only

// stepper
constexpr uint8_t step = 0x01;
constexpr uint8_t go_to = 0x02;
constexpr uint8_t stop = 0x03;
constexpr uint8_t set_speed = 0x04;
constexpr uint8_t get_speed = 0x05;
constexpr uint8_t set_position = 0x06;
constexpr uint8_t get_position = 0x07;

// servo
constexpr uint8_t set_enable = 0x03;
constexpr uint8_t get_enable = 0x04;

// tone
constexpr uint8_t stop_tone = 0x02;

// led_strip
constexpr uint8_t show_rgb = 0x01;
constexpr uint8_t set_rgb = 0x02;
constexpr uint8_t show = 0x03;
constexpr uint8_t get_rgb = 0x04;

// sent unasked
constexpr uint8_t uart_data = 0x82;
constexpr uint8_t ir_code = 0x81;

} // namespace command

using Payload = std::array<uint8_t, 8>;

constexpr Payload version_request{unit_control, command::version};
constexpr int32_t most_signed = 0xffffff;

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
    // Four bytes: a sign, and a magnitude of at most `most_signed`.
    int32_t signed_parameter() const {
        const auto magnitude = static_cast<int32_t>(parameter(1, 3));
        return parameter(0) ? -magnitude : magnitude;
    }
    void set_signed_parameter(int32_t value) {
        set_parameter(0, 1, value < 0);
        set_parameter(1, 3, value < 0 ? -value : value);
    }
    // Four bytes, little-endian: the pins of multi_in and multi_out, the first in bit 0.
    uint32_t bits_parameter() const { return __builtin_bswap32(parameter(0, 4)); }
    void set_bits_parameter(uint32_t bits) { set_parameter(0, 4, __builtin_bswap32(bits)); }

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

// What a UART or an IR receiver got. Neither can be switched off.
inline bool is_reception(const Message& message) {
    return (message.type() == uart && message.command() == command::uart_data) ||
           (message.type() == ir_receive && message.command() == command::ir_code);
}

// What a start message or the reply to VERSION says: "RIOC 0.53".
inline std::string firmware_of(const Message& message) {
    const auto* name = reinterpret_cast<const char*>(&message.data[4]);
    return printable({name, 4}, 4) + ' ' + std::to_string(message.data[2]) +
           (message.data[3] < 10 ? ".0" : ".") + std::to_string(message.data[3]);
}

} // namespace vaiod::rioc
