#include "proto/rioc/frame.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "proto/text.h"

namespace vaiod::rioc {

Frame encode(const Message& message) {
    Frame frame{frame_start, 0, message.source, message.destination};
    std::copy(message.data.begin(), message.data.end(), &frame[4]);
    frame[12] = static_cast<uint8_t>(-std::accumulate(&frame[2], &frame[12], 0));
    frame[13] = frame_end;
    return frame;
}

std::optional<Message> decode(const Frame& frame) {
    Message message{frame[2], frame[3]};
    std::copy_n(&frame[4], message.data.size(), message.data.begin());
    return encode(message) == frame ? std::optional(message) : std::nullopt;
}

std::optional<Message> Decoder::push(uint8_t byte) {
    window_[size_++] = byte;
    if (size_ < window_.size())
        return std::nullopt;
    if (const auto message = decode(window_)) {
        size_ = 0;
        return message;
    }
    const auto next = std::find(window_.begin() + 1, window_.end(), frame_start);
    size_ = std::copy(next, window_.end(), window_.begin()) - window_.begin();
    junk_ += window_.size() - size_;
    return std::nullopt;
}

uint64_t Decoder::take_junk() {
    return std::exchange(junk_, 0);
}

std::optional<Message> decode_can(uint32_t id, Bytes data) {
    Message message{static_cast<uint8_t>(id >> 8), static_cast<uint8_t>(id)};
    if (id != can_id(message) || data.size() > message.data.size())
        return std::nullopt;
    std::copy(data.begin(), data.end(), message.data.begin());
    return message;
}

std::string encode_text(const Message& message) {
    const Frame frame = encode(message);
    std::string text;
    for (uint8_t byte : Bytes(frame).subspan(1, 11))
        for (int digit : {byte >> 4, byte & 15})
            text += "0123456789abcdef"[digit];
    return text;
}

std::optional<Message> decode_text(std::string_view text) {
    std::array<uint8_t, 11> bytes{};
    if (text.size() != 2 * bytes.size() || !text.starts_with("00"))
        return std::nullopt;
    for (size_t i = 0; i < bytes.size(); ++i) {
        const auto byte = parse_number<uint8_t>(text.substr(2 * i, 2), 16);
        if (!byte)
            return std::nullopt;
        bytes[i] = *byte;
    }
    Message message{bytes[1], bytes[2]};
    std::copy_n(&bytes[3], message.data.size(), message.data.begin());
    return message;
}

} // namespace vaiod::rioc
