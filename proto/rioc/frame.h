#pragma once

#include <optional>
#include <string>

#include "proto/rioc/message.h"

// Messages on a serial line, on CAN and on a WebSocket.

namespace vaiod::rioc {

// 5A 00 source destination data[8] checksum A5, with no escaping.
using Frame = std::array<uint8_t, 14>;
constexpr uint8_t frame_start = 0x5a;
constexpr uint8_t frame_end = 0xa5;

Frame encode(const Message& message);
// Units take FF for any checksum, but send the true one. This takes only that.
std::optional<Message> decode(const Frame& frame);

// Finds the frames in a stream. It tries every position, so junk costs no frame that is whole.
class Decoder {
public:
    // The message that this byte completes, if any.
    std::optional<Message> push(uint8_t byte);
    // How many bytes it has passed over since the last call.
    uint64_t take_junk();

private:
    Frame window_{};
    size_t size_ = 0;
    uint64_t junk_ = 0;
};

// On CAN the data is that of an extended frame, and the addresses are its identifier.
constexpr uint32_t can_id(const Message& message) {
    return uint32_t{message.source} << 8 | message.destination;
}

// Short data is padded with zeros. With a reserved bit set, the frame is another protocol's.
std::optional<Message> decode_can(uint32_t id, Bytes data);

// On a WebSocket a message is 22 hex digits: 00 source destination data[8].
std::string encode_text(const Message& message);
std::optional<Message> decode_text(std::string_view text); // in either letter case

} // namespace vaiod::rioc
