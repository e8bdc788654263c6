#include "proto/dio/packet.h"

#include <algorithm>
#include <cassert>
#include <numeric>

namespace vaiod::dio {
namespace {

constexpr uint8_t flag = 0xf0;
constexpr std::array<size_t, 4> flag_offsets{0, 1, 68, 69};
constexpr size_t code_offset = 2;
constexpr size_t data_offset = 4;
constexpr size_t field_size = 32;

uint8_t sum(Bytes bytes) {
    return static_cast<uint8_t>(std::accumulate(bytes.begin(), bytes.end(), 0U));
}

Contacts contacts(Bytes field) {
    return {field[0] == 0, field[1] == 0, field[2] == 0};
}

bool is_known(Code code) {
    return (code >= Code::read && code <= Code::alarm_sent) || code == Code::report ||
           code >= Code::bad_flag;
}

} // namespace

Contacts Packet::inputs() const {
    return contacts(data);
}

Contacts Packet::outputs() const {
    return contacts(Bytes(data).subspan(field_size));
}

Packet write_request(const Contacts& outputs) {
    Packet packet{.code = Code::write};
    std::ranges::transform(outputs, packet.data.begin(), [](bool closed) { return !closed; });
    return packet;
}

Packet alarm_request(std::string_view text) {
    assert(text.size() <= longest_alarm);
    Packet packet{.code = Code::alarm};
    std::ranges::copy(text, packet.data.begin());
    return packet;
}

std::string_view meaning(Code code) {
    switch (code) {
    case Code::bad_flag:
        return "the box found a wrong start or end flag";
    case Code::bad_length:
        return "the box found a wrong packet length";
    case Code::bad_sum:
        return "the box found a wrong checksum";
    case Code::bad_command:
        return "the box does not know the command";
    default:
        return "";
    }
}

Frame encode(const Packet& packet) {
    Frame frame{};
    for (size_t offset : flag_offsets)
        frame[offset] = flag;
    (packet.order == ByteOrder::big ? store_be : store_le)(std::span(frame).subspan(code_offset, 2),
                                                           static_cast<uint16_t>(packet.code));
    std::ranges::copy(packet.data, frame.begin() + data_offset);
    frame.back() = static_cast<uint8_t>(-sum(frame));
    return frame;
}

std::optional<Packet> decode(Bytes frame) {
    if (frame.size() != packet_size ||
        std::ranges::any_of(flag_offsets, [&](size_t offset) { return frame[offset] != flag; }) ||
        sum(frame) != 0)
        return std::nullopt;
    const Bytes code = frame.subspan(code_offset, 2);
    Packet packet{.code = static_cast<Code>(load_be(code))};
    if (const auto swapped = static_cast<Code>(load_le(code));
        !is_known(packet.code) && is_known(swapped))
        packet = {.code = swapped, .order = ByteOrder::little};
    std::ranges::copy(frame.subspan(data_offset, packet.data.size()), packet.data.begin());
    return packet;
}

std::optional<Packet> Decoder::push(uint8_t byte) {
    if (size_ == packet_size) {
        std::shift_left(window_.begin(), window_.end(), 1);
        --size_;
    }
    window_[size_++] = byte;
    const std::optional<Packet> packet = decode(Bytes(window_).first(size_));
    if (packet)
        size_ = 0;
    return packet;
}

} // namespace vaiod::dio
