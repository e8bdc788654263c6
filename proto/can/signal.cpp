// With the eight bytes read as one number in its own byte order, a signal is a plain run of bits.

#include "proto/can/signal.h"

#include <cassert>

#include "proto/bytes.h"

namespace vaiod::can {
namespace {

// How many bits come before the signal, counting from the end of the number that byte 0 is at.
unsigned offset(const Signal& signal) {
    return signal.order == ByteOrder::little ? signal.start_bit : signal.start_bit ^ 7;
}

unsigned shift(const Signal& signal) {
    assert(signal.bytes_needed() <= sizeof(Payload));
    return signal.order == ByteOrder::little ? offset(signal) : 64 - offset(signal) - signal.bits;
}

uint64_t mask(const Signal& signal) {
    return ((uint64_t{1} << signal.bits) - 1) << shift(signal);
}

unsigned byte_shift(unsigned byte, ByteOrder order) {
    return 8 * (order == ByteOrder::little ? byte : 7 - byte);
}

uint64_t load(const Payload& data, ByteOrder order) {
    uint64_t number = 0;
    for (unsigned byte = 0; byte < data.size(); ++byte)
        number |= uint64_t{data[byte]} << byte_shift(byte, order);
    return number;
}

} // namespace

unsigned Signal::bytes_needed() const {
    return (offset(*this) + bits + 7) / 8;
}

int64_t Signal::extract(const Payload& data) const {
    const uint64_t value = (load(data, order) & mask(*this)) >> shift(*this);
    return is_signed ? sign_extend(value, bits) : static_cast<int64_t>(value);
}

void Signal::insert(Payload& data, int64_t value) const {
    const uint64_t number = (load(data, order) & ~mask(*this)) |
                            (static_cast<uint64_t>(value) << shift(*this) & mask(*this));
    for (unsigned byte = 0; byte < data.size(); ++byte)
        data[byte] = static_cast<uint8_t>(number >> byte_shift(byte, order));
}

bool Signal::covers(unsigned bit) const {
    return mask(*this) >> (byte_shift(bit / 8, order) + bit % 8) & 1;
}

} // namespace vaiod::can
