#include "hal/emulators/turag.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <utility>

namespace vaiod::turag {
namespace {

constexpr uint8_t storage_refusal = 1;
// No device's buffer is this large, so the further bytes of a packet would change nothing.
constexpr size_t longest_packet = 1 << 17;

constexpr size_t counter(uint8_t command) {
    return command - base::good_packets;
}

} // namespace

EmulatedDevice::EmulatedDevice(Build build)
    : build_(std::move(build)), address_(build_.address), buffer_(build_.buffer_size) {
    assert(build_.buffer_size >= 36);
    constexpr const char* prefixes[] = {"di", "ai", "do", "pwm"};
    for (Type type : all_types)
        for (uint8_t index = 0; index < build_.counts[type]; ++index)
            pin(type, index).label = prefixes[static_cast<size_t>(type)] + std::to_string(index);
}

EmulatedDevice::Pin& EmulatedDevice::pin(Type type, uint8_t index) {
    assert(build_.counts.has({type, index}));
    return pins_[Channel{type, index}.key() - 1];
}

void EmulatedDevice::restart(Time when) {
    started_ = when;
    address_ = build_.address;
    counters_ = {};
    disconnected_ = false;
    for (Pin& pin : pins_)
        pin.given_speed.reset();
    for (Type type : {Type::digital_out, Type::analog_out})
        for (uint8_t index = 0; index < build_.counts[type]; ++index)
            set(type, index, pin(type, index).start);
}

void EmulatedDevice::handle(Bytes packet, Time when, std::vector<uint8_t>& out) {
    if (muted || packet.size() < overhead)
        return;
    const bool is_broadcast = packet[0] == broadcast_address;
    if (is_broadcast ? build_.legacy : packet[0] != address_)
        return;
    const Bytes data = packet.subspan(1, packet.size() - overhead);
    const uint8_t verdict = (build_.legacy ? packet : data).size() > buffer_.size()
                                ? base::overflows
                            : is_intact(build_.checksum, packet) ? base::good_packets
                                                                 : base::bad_checksums;
    ++counters_[counter(verdict)];
    if (verdict != base::good_packets)
        return;

    if (is_broadcast && matches_search(data))
        // A device that matches pulls the line low, which reads as a zero byte.
        return out.push_back(0);
    const Answer answer = is_broadcast               ? answer_broadcast(data)
                          : data.empty()             ? Answer(0)
                          : data[0] == command::base ? answer_base(data.subspan(1), when)
                                                     : answer_io(data);
    if (!answer)
        return;
    const size_t start = out.size();
    out.push_back(packet[0] | reply_flag);
    std::copy_n(buffer_.begin(), *answer, std::back_inserter(out));
    out.push_back(checksum(build_.checksum, Bytes(out).subspan(start)));
}

EmulatedDevice::Answer EmulatedDevice::answer_base(Bytes data, Time when) {
    if (data.empty()) {
        const size_t texts = build_.name.size() + build_.version.size();
        const auto info =
            encode_info({.checksum = build_.checksum,
                         .legacy = build_.legacy,
                         .has_counters = build_.has_counters,
                         .uptime_frequency = build_.uptime_frequency,
                         .uuid = build_.uuid,
                         .extended_info_size = static_cast<uint16_t>(
                             std::min(extended_info_header + texts, buffer_.size())),
                         .buffer_size = build_.buffer_size,
                         .name_size = static_cast<uint8_t>(build_.name.size()),
                         .version_size = static_cast<uint8_t>(build_.version.size())});
        std::copy(info.begin(), info.end(), buffer_.begin());
        return info.size();
    }
    if (build_.legacy && data[0] >= base::uuid)
        return std::nullopt;
    // The device has no storage, but still sends as many bytes as were asked for.
    if (data[0] == base::read_storage && data.size() == 7)
        return std::min(put(storage_refusal, 1) + load_le(data.subspan(5)), buffer_.size());
    if (data[0] == base::write_storage && data.size() > 5)
        return put(storage_refusal, 1);
    if (data.size() > 1)
        return std::nullopt;

    switch (data[0]) {
    case base::name:
        return put(build_.name);
    case base::version:
        return put(build_.version);
    case base::uptime:
        return put(static_cast<uint32_t>((when - started_) / 1ms * build_.uptime_frequency / 1000),
                   4);
    case base::good_packets:
    case base::overflows:
    case base::lost_packets:
    case base::bad_checksums:
        return build_.has_counters ? put(counters_[counter(data[0])], 4) : sizeof counters_;
    case base::all_counters:
        for (size_t i = 0; build_.has_counters && i < counters_.size(); ++i)
            put(counters_[i], 4, 4 * i);
        return sizeof counters_;
    case base::clear_counters:
        counters_ = {};
        return 0;
    case base::uuid:
        return put(build_.uuid, 4);
    case base::extended_info:
        return put_extended_info();
    case base::storage_size:
        return put(0, 2, put(0, 4));
    default:
        return std::nullopt;
    }
}

EmulatedDevice::Answer EmulatedDevice::answer_io(Bytes data) {
    if (data[0] == command::sync)
        return put_inputs();
    if (data[0] == command::sync_size)
        return put(build_.counts.sync_size() + overhead, 1);
    if (data[0] == command::resolution)
        return put(12, 1);
    for (Type type : all_types)
        if (data[0] == ask_count(type).bytes[0])
            return put(build_.counts[type], 1);

    const bool is_command = data[0] > Channel::highest_key && data.size() > 1;
    const std::optional<Channel> channel = Channel::from_key(data[is_command ? 1 : 0]);
    if (!channel || !build_.counts.has(*channel))
        return std::nullopt;
    if (is_command)
        return answer_about(data[0], *channel, data.subspan(2));
    if (!is_output(channel->type))
        return std::nullopt;

    // The firmware takes a write of the wrong length for a read.
    const size_t size = channel->type == Type::digital_out ? 1 : 2;
    if (data.size() != 1 + size)
        return put(get(channel->type, channel->index), size);
    const uint32_t value = load_le(data.subspan(1));
    set(channel->type, channel->index, size == 1 ? value != 0 : value);
    return 0;
}

EmulatedDevice::Answer EmulatedDevice::answer_about(uint8_t command, Channel channel, Bytes value) {
    Pin& pin = this->pin(channel.type, channel.index);
    if (pin.label && (command == command::label || command == command::label_size)) {
        const auto label = std::string_view(*pin.label).substr(0, buffer_.size() - 1);
        return command == command::label ? put(label) : put(label.size(), 1);
    }
    if (channel.type == Type::analog_in && command == command::factor)
        return put(std::bit_cast<uint32_t>(pin.factor), 4);
    if (channel.type != Type::analog_out)
        return std::nullopt;

    switch (command) {
    case command::frequency:
        return put(pin.frequency, 4);
    case command::maximum:
        return put(pin.maximum, 2);
    case command::ramp_speed:
        if (value.size() != 2)
            return put(pin.given_speed.value_or(pin.speed), 2);
        pin.given_speed = static_cast<uint16_t>(load_le(value));
        return 0;
    default:
        return std::nullopt;
    }
}

EmulatedDevice::Answer EmulatedDevice::answer_broadcast(Bytes data) {
    if (data.size() < 2 || data[0] != command::base)
        return std::nullopt;
    if (data[1] == broadcast::drop_addresses)
        address_ = broadcast_address;
    if (data[1] == broadcast::connect || data[1] == broadcast::disconnect)
        disconnected_ = data[1] == broadcast::disconnect;
    if (data[1] != broadcast::by_uuid)
        return std::nullopt;
    if (data.size() == 2 && address_ == broadcast_address)
        return put(build_.uuid, 4);
    if (data.size() < 6 || load_le(data.subspan(2, 4)) != build_.uuid) {
        // The firmware takes any such broadcast that it does not answer for the command "connect".
        disconnected_ = false;
        return std::nullopt;
    }

    const Bytes order = data.subspan(6);
    if (order.empty())
        return 0;
    if (order.size() == 1 && order[0] == 0)
        return put(address_, 1);
    if (order.size() == 1 && order[0] == 1) {
        address_ = broadcast_address;
        return 0;
    }
    if (order.size() != 2 || order[0] != 0)
        return std::nullopt;
    const bool accepted = order[1] != broadcast_address && order[1] <= highest_address;
    if (accepted)
        address_ = order[1];
    return put(accepted, 1);
}

// Returns true if the broadcast searches for the lowest bits of this device's UUID.
bool EmulatedDevice::matches_search(Bytes data) const {
    if (data.size() < 3 || data.size() > 7 || data[0] != command::base || data[2] > 32)
        return false;
    if (data[1] != broadcast::search_all &&
        (data[1] != broadcast::search_unassigned || address_ != broadcast_address))
        return false;
    return (build_.uuid & ((uint64_t{1} << data[2]) - 1)) == load_le(data.subspan(3));
}

// If the name and the version do not both fit, the name takes the room first, but leaves one byte
// for the version.
size_t EmulatedDevice::put_extended_info() {
    const size_t room = buffer_.size() - extended_info_header;
    const auto name = std::string_view(build_.name).substr(0, room - 1);
    const auto version = std::string_view(build_.version).substr(0, room - name.size());
    put(0, 1);
    put(name.size(), 1, 1);
    put(version.size(), 1, 2);
    put(build_.buffer_size, 2, 3);
    return put(version, put(name, extended_info_header));
}

size_t EmulatedDevice::put_inputs() {
    uint32_t mask = 0;
    for (uint8_t index = 0; index < build_.counts[Type::digital_in]; ++index)
        mask |= (get(Type::digital_in, index) ? 1U : 0U) << index;
    size_t size = put(mask, build_.counts[Type::digital_in] > 0 ? 2 : 0);
    for (uint8_t index = 0; index < build_.counts[Type::analog_in]; ++index)
        size = put(get(Type::analog_in, index), 2, size);
    return size;
}

// Each put() writes to `buffer_`, and returns the offset after what it wrote.

size_t EmulatedDevice::put(uint32_t number, size_t size, size_t at) {
    store_le(std::span(buffer_).subspan(at, size), number);
    return at + size;
}

size_t EmulatedDevice::put(std::string_view text, size_t at) {
    return at + text.copy(reinterpret_cast<char*>(buffer_.data()) + at, buffer_.size() - at);
}

void Emulator::receive(Bytes bytes, Time when) {
    if (packet_ends_ <= when)
        end_packet(when);
    if (packet_.empty() && reply_ends_ <= when)
        speaker_ = nullptr;
    if (packet_.size() < longest_packet)
        packet_.insert(packet_.end(), bytes.begin(), bytes.end());
    packet_ends_ = when + idle_;
}

Time Emulator::advance(Time time, std::vector<uint8_t>& out) {
    if (packet_ends_ <= time)
        end_packet(time);
    out.insert(out.end(), reply_.begin(), reply_.end());
    reply_.clear();
    return packet_ends_;
}

void Emulator::end_packet(Time time) {
    const EmulatedDevice* only_listener = speaker_;
    std::vector<uint8_t> reply;
    bool cut = false;
    for (EmulatedDevice& device : devices_) {
        if (std::exchange(cut, device.cuts_line()))
            break;
        if (only_listener && only_listener != &device)
            continue;
        reply.clear();
        device.handle(packet_, time, reply);
        if (reply.empty())
            continue;
        // Where devices answer at once, a low bit wins.
        reply_.resize(std::max(reply_.size(), reply.size()), 0xff);
        for (size_t i = 0; i < reply.size(); ++i)
            reply_[i] &= reply[i];
        speaker_ = &device;
        reply_ends_ = time + idle_;
    }
    packet_.clear();
    packet_ends_ = never;
}

} // namespace vaiod::turag
