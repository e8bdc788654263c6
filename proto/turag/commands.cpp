#include "proto/turag/commands.h"

#include <cassert>

namespace vaiod::turag {
namespace {

// In byte 2 of the device info.
constexpr uint8_t checksum_mask = 0x07;
constexpr uint8_t current_layout_flag = 0x08;
constexpr uint8_t counters_flag = 0x80;

size_t mask_size(const Counts& counts) {
    return counts[Type::digital_in] > 0 ? 2 : 0;
}

Request with_number(Request request, uint32_t number, uint8_t size) {
    store_le(std::span(request.bytes).subspan(request.size, size), number);
    request.size += size;
    return request;
}

} // namespace

DeviceInfo decode_info(Bytes data) {
    assert(data.size() == DeviceInfo::size);
    DeviceInfo info{.protocol = data[0],
                    .type = data[1],
                    .checksum = static_cast<Checksum>(data[2] & checksum_mask),
                    .legacy = !(data[2] & current_layout_flag),
                    .has_counters = (data[2] & counters_flag) != 0,
                    .uptime_frequency = static_cast<uint16_t>(load_le(data.subspan(9, 2)))};
    const auto size = static_cast<uint16_t>(load_le(data.subspan(3, 2)));
    if (info.legacy) {
        info.buffer_size = size;
        info.name_size = data[7];
        info.version_size = data[8];
    } else {
        info.extended_info_size = size;
        info.uuid = load_le(data.subspan(5, 4));
    }
    return info;
}

std::array<uint8_t, DeviceInfo::size> encode_info(const DeviceInfo& info) {
    std::array<uint8_t, DeviceInfo::size> bytes{info.protocol, info.type};
    const std::span data(bytes);
    data[2] = static_cast<uint8_t>(info.checksum) | (info.legacy ? 0 : current_layout_flag) |
              (info.has_counters ? counters_flag : 0);
    store_le(data.subspan(3, 2), info.legacy ? info.buffer_size : info.extended_info_size);
    if (info.legacy) {
        data[7] = info.name_size;
        data[8] = info.version_size;
    } else {
        store_le(data.subspan(5, 4), info.uuid);
    }
    store_le(data.subspan(9, 2), info.uptime_frequency);
    return bytes;
}

std::optional<Channel> Channel::from_key(uint8_t key) {
    if (key == 0 || key > highest_key)
        return std::nullopt;
    return Channel{static_cast<Type>((key - 1) / channels_per_type),
                   static_cast<uint8_t>((key - 1) % channels_per_type)};
}

uint16_t Counts::sync_size() const {
    return mask_size(*this) + 2 * (*this)[Type::analog_in];
}

Request ping() {
    return {{}, 0};
}

Request ask_info() {
    return {{command::base}, DeviceInfo::size};
}

Request ask_uptime() {
    return {{command::base, base::uptime}, 4};
}

Request ask_count(Type type) {
    constexpr uint8_t commands[] = {command::digital_inputs, command::analog_inputs,
                                    command::digital_outputs, command::analog_outputs};
    return {{commands[static_cast<size_t>(type)]}, 1};
}

Request ask_inputs(const Counts& counts) {
    return {{command::sync}, counts.sync_size()};
}

Request ask_output(Channel output) {
    assert(is_output(output.type));
    if (output.type == Type::analog_out)
        return {{output.key()}, 2};
    // Length alone tells a read from a write. A stray 00 would make the bare read as long as a
    // write, and switch the output on; this one is too long already.
    return {{output.key(), 0, 0}, 1};
}

Request set_output(Channel output, uint16_t value) {
    assert(is_output(output.type));
    return with_number({{output.key()}, 0}, value, output.type == Type::digital_out ? 1 : 2);
}

Request ask_counters() {
    return {{command::base, base::all_counters}, 16};
}

Request clear_counters() {
    return {{command::base, base::clear_counters}, 0};
}

Request ask_about(uint8_t command, Channel channel, uint16_t reply_size) {
    return {{command, channel.key()}, reply_size};
}

Request set_ramp_speed(Channel output, uint16_t speed) {
    return with_number({{command::ramp_speed, output.key()}, 0}, speed, 2);
}

Request tell_all(uint8_t order) {
    return {{command::base, order}, 0};
}

Request ask_unassigned() {
    return {{command::base, broadcast::by_uuid}, 4};
}

Request ask_address(uint32_t uuid) {
    return with_number(with_number({{command::base, broadcast::by_uuid}, 1}, uuid, 4), 0, 1);
}

Request set_address(uint32_t uuid, uint8_t address) {
    return with_number(ask_address(uuid), address, 1);
}

Request search_unassigned(uint8_t bits, uint32_t pattern) {
    return with_number({{command::base, broadcast::search_unassigned, bits}, 0}, pattern,
                       (bits + 7) / 8);
}

int32_t decode_input(Bytes data, const Counts& counts, Channel input) {
    assert(!is_output(input.type) && counts.has(input) && data.size() == counts.sync_size());
    if (input.type == Type::digital_in)
        return load_le(data.first(2)) >> input.index & 1;
    return static_cast<int16_t>(load_le(data.subspan(mask_size(counts) + 2 * input.index, 2)));
}

bool can_mistake_for_ack(uint8_t address, Checksum kind, Type type, std::optional<uint16_t> held) {
    const uint8_t sender = address | reply_flag;
    const uint8_t second_byte = checksum(kind, {&sender, 1});
    if (held)
        return static_cast<uint8_t>(*held) == second_byte;
    return type == Type::analog_out || second_byte <= 1;
}

} // namespace vaiod::turag
