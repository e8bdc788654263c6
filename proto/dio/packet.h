#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "proto/bytes.h"

// The DIO command protocol of the ATC-2000 and the BF-450 family.

namespace vaiod::dio {

constexpr uint16_t default_port = 50001;
constexpr size_t packet_size = 71;
constexpr size_t longest_alarm = 31; // fits one data field with a terminator

// Other codes restart or erase some boxes, so none is ever tried.
enum class Code : uint16_t {
    read = 0x0001,
    state = 0x0002,
    write = 0x0003,
    written = 0x0004,
    alarm = 0x0005,
    alarm_sent = 0x0006,
    report = 0x0010,
    bad_flag = 0xfffc,
    bad_length = 0xfffd,
    bad_sum = 0xfffe,
    bad_command = 0xffff,
};

// Of the code. No document gives it.
enum class ByteOrder { big, little };

using Frame = std::array<uint8_t, packet_size>;
using Contacts = std::array<bool, 3>; // true is closed

struct Packet {
    Code code{};
    ByteOrder order = ByteOrder::big;
    std::array<uint8_t, 64> data{};

    // Of a state or a report.
    Contacts inputs() const;
    Contacts outputs() const;

    bool operator==(const Packet&) const = default;
};

Packet write_request(const Contacts& outputs);
Packet alarm_request(std::string_view text); // at most longest_alarm bytes

// What an error reply means. Empty for any other code.
std::string_view meaning(Code code);

Frame encode(const Packet& packet);
// Takes either byte order, since no known code is another one swapped. A code that does not tell
// its order reads as big.
std::optional<Packet> decode(Bytes frame);

// Finds packets in a stream, skipping what is none.
class Decoder {
public:
    std::optional<Packet> push(uint8_t byte);

private:
    Frame window_{};
    size_t size_ = 0;
};

} // namespace vaiod::dio
