#pragma once

#include <optional>
#include <string_view>

#include "proto/turag/packet.h"

// What packets say: the commands that every TURAG device has, and those of Simple IO.

namespace vaiod::turag {

// A request's first data byte. The bytes from 1 to 64 are channels: see Channel::key().
namespace command {
enum : uint8_t {
    base = 0x00,
    ramp_speed = 0xf3,
    sync_size = 0xf4,
    label = 0xf5,
    label_size = 0xf6,
    digital_inputs = 0xf7,
    digital_outputs = 0xf8,
    analog_inputs = 0xf9,
    resolution = 0xfa,
    factor = 0xfb,
    analog_outputs = 0xfc,
    frequency = 0xfd,
    maximum = 0xfe,
    sync = 0xff,
};
} // namespace command

// The byte after command::base. With none, the request is for the device info.
namespace base {
enum : uint8_t {
    name,
    uptime,
    version,
    good_packets,
    overflows,
    lost_packets,
    bad_checksums,
    all_counters,
    clear_counters,
    uuid,
    extended_info,
    storage_size,
    read_storage,
    write_storage,
};
} // namespace base

// The byte after command::base in a broadcast. Legacy devices know none of these.
namespace broadcast {
enum : uint8_t {
    by_uuid,
    connect, // the line beyond a device that can cut it
    disconnect,
    drop_addresses,
    search_all,
    search_unassigned,
};
} // namespace broadcast

constexpr uint8_t simple_io_protocol = 3;
constexpr size_t extended_info_header = 5; // before the name and the version

// A device's answer to ask_info(), in either of its two layouts.
struct DeviceInfo {
    static constexpr size_t size = 11;

    uint8_t protocol = simple_io_protocol;
    uint8_t type = 1;
    Checksum checksum = Checksum::crc8; // as the device says: it may be no kind that we know
    bool legacy = false;
    bool has_counters = false;
    uint16_t uptime_frequency = 0; // 0: it keeps no uptime
    // Only in the current layout.
    uint32_t uuid = 0; // 0: it has none
    uint16_t extended_info_size = 0;
    // Only in the legacy layout.
    uint16_t buffer_size = 0;
    uint8_t name_size = 0;
    uint8_t version_size = 0;

    bool operator==(const DeviceInfo&) const = default;
};

DeviceInfo decode_info(Bytes data); // of DeviceInfo::size
std::array<uint8_t, DeviceInfo::size> encode_info(const DeviceInfo& info);

enum class Type : uint8_t { digital_in, analog_in, digital_out, analog_out };

constexpr std::array all_types{Type::digital_in, Type::analog_in, Type::digital_out,
                               Type::analog_out};
constexpr std::array<std::string_view, all_types.size()> type_names{"digital_in", "analog_in",
                                                                    "digital_out", "analog_out"};
constexpr unsigned channels_per_type = 16;

constexpr std::string_view name_of(Type type) {
    return type_names[static_cast<size_t>(type)];
}

constexpr bool is_output(Type type) {
    return type == Type::digital_out || type == Type::analog_out;
}

struct Channel {
    static constexpr uint8_t highest_key = all_types.size() * channels_per_type;

    Type type = Type::digital_in;
    uint8_t index = 0; // among those of its type

    // Its number on the wire, which runs from 1 through all four types.
    uint8_t key() const { return 1 + static_cast<unsigned>(type) * channels_per_type + index; }
    static std::optional<Channel> from_key(uint8_t key);
    bool operator==(const Channel&) const = default;
};

// How many channels of each type a device has.
struct Counts {
    std::array<uint8_t, all_types.size()> of_type{};

    uint8_t& operator[](Type type) { return of_type[static_cast<size_t>(type)]; }
    uint8_t operator[](Type type) const { return of_type[static_cast<size_t>(type)]; }
    bool has(Channel channel) const { return channel.index < (*this)[channel.type]; }
    // The data bytes in the reply to a sync.
    uint16_t sync_size() const;
};

// Numbers in the replies are little-endian.

Request ping();
Request ask_info();
Request ask_uptime();
Request ask_count(Type type);
Request ask_inputs(const Counts& counts);
Request ask_output(Channel output);
Request set_output(Channel output, uint16_t value);
Request ask_counters(); // four numbers, in the order of their commands
Request clear_counters();
// `command` is one that takes a channel.
Request ask_about(uint8_t command, Channel channel, uint16_t reply_size);
Request set_ramp_speed(Channel output, uint16_t speed);

// These go to the broadcast address.

Request tell_all(uint8_t order); // not answered
Request ask_unassigned();        // each device without an address answers with its UUID
Request ask_address(uint32_t uuid);
Request set_address(uint32_t uuid, uint8_t address); // answered with 1 if it is accepted
// A device without an address pulls the line low if its UUID's lowest `bits` are `pattern`.
Request search_unassigned(uint8_t bits, uint32_t pattern);

// One input's value in the reply to ask_inputs(). The device must have the input.
int32_t decode_input(Bytes data, const Counts& counts, Channel input);

// A device takes a write with a stray 00 behind it for a read, and answers with what the output
// holds. Whether that answer could begin like an acknowledgement, so that one proves nothing.
bool can_mistake_for_ack(uint8_t address, Checksum kind, Type type, std::optional<uint16_t> held);

} // namespace vaiod::turag
