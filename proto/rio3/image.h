#pragma once

#include <cstdint>
#include <span>
#include <vector>

// The adapter's Modbus map, and where a module's data lies in its two process images.

namespace vaiod::rio3 {

constexpr unsigned most_slots = 63;

// Each of these is an object that needs a request of its own.
namespace object {
constexpr uint16_t watchdog = 0x1020; // in 100 ms
constexpr uint16_t expiries = 0x1022;
constexpr uint16_t first_input = 0x1102;
constexpr uint16_t first_output = 0x1103;
constexpr uint16_t first_coil = 0x1107;
constexpr uint16_t input_bits = 0x1108;
constexpr uint16_t output_bits = 0x1109;
constexpr uint16_t model_list = 0x110e; // the adapter's, then those of the first slots
constexpr unsigned most_listed = 32;
constexpr uint16_t slot_count = 0x1110;
constexpr uint16_t status = 0x1119;

enum Field : uint16_t {
    input_register = 0x02,
    input_offset = 0x03,
    output_register = 0x04,
    output_offset = 0x05,
    input_size = 0x08, // in bits
    output_size = 0x09,
    model = 0x0e,
    parameters = 0x11,
};

constexpr uint16_t of_slot(unsigned slot, Field field) {
    return static_cast<uint16_t>(0x2000 + 0x20 * (slot - 1) + field);
}
} // namespace object

// A run of bits in an image. Bit 0 is the lowest of its first register, so that the low byte of a
// register comes before the high one.
struct Area {
    unsigned first = 0;
    unsigned size = 0;

    unsigned first_register() const { return first / 16; }
    unsigned end_register() const { return (first + size + 15) / 16; }
    bool is_whole_registers() const { return first % 16 == 0 && size % 16 == 0; }
    bool operator==(const Area&) const = default;
};

// The area's bits, the lowest first, eight to a byte.
inline std::vector<uint8_t> extract(std::span<const uint16_t> image, Area area) {
    std::vector<uint8_t> bytes((area.size + 7) / 8);
    for (unsigned i = 0, bit = area.first; i < area.size; ++i, ++bit)
        bytes[i / 8] |= (image[bit / 16] >> bit % 16 & 1) << i % 8;
    return bytes;
}

inline std::vector<uint16_t> to_registers(std::span<const uint8_t> bytes) {
    std::vector<uint16_t> registers((bytes.size() + 1) / 2);
    for (size_t i = 0; i < bytes.size(); ++i)
        registers[i / 2] |= bytes[i] << i % 2 * 8;
    return registers;
}

} // namespace vaiod::rio3
