// With its bytes read as one number in its own byte order, a signal is a plain run of bits.

#include "proto/can/signal.h"

#include <cassert>

#include "proto/bytes.h"

namespace vaiod::can {
namespace {

// How many bits come before the signal, counting from the end of the number that byte 0 is at.
unsigned offset(const Signal& signal) {
    return signal.order == ByteOrder::little ? signal.start_bit : signal.start_bit ^ 7;
}

// How far a byte of the frame, from the signal's first to its last, is shifted in the number.
unsigned byte_shift(const Signal& signal, unsigned byte) {
    return 8 * (signal.order == ByteOrder::little ? byte - offset(signal) / 8
                                                  : signal.bytes_needed() - 1 - byte);
}

unsigned shift(const Signal& signal) {
    return signal.order == ByteOrder::little
               ? offset(signal) % 8
               : 8 * signal.bytes_needed() - offset(signal) - signal.bits;
}

uint64_t mask(const Signal& signal) {
    return ((uint64_t{1} << signal.bits) - 1) << shift(signal);
}

uint64_t load(const Signal& signal, const Payload& data) {
    assert(signal.bytes_needed() <= data.size());
    uint64_t number = 0;
    for (unsigned byte = offset(signal) / 8; byte < signal.bytes_needed(); ++byte)
        number |= uint64_t{data[byte]} << byte_shift(signal, byte);
    return number;
}

} // namespace

unsigned Signal::bytes_needed() const {
    return (offset(*this) + bits + 7) / 8;
}

int64_t Signal::extract(const Payload& data) const {
    const uint64_t value = (load(*this, data) & mask(*this)) >> shift(*this);
    return is_signed ? sign_extend(value, bits) : static_cast<int64_t>(value);
}

void Signal::insert(Payload& data, int64_t value) const {
    const uint64_t number = (load(*this, data) & ~mask(*this)) |
                            (static_cast<uint64_t>(value) << shift(*this) & mask(*this));
    for (unsigned byte = offset(*this) / 8; byte < bytes_needed(); ++byte)
        data[byte] = static_cast<uint8_t>(number >> byte_shift(*this, byte));
}

bool Signal::covers(unsigned bit) const {
    return bit / 8 >= offset(*this) / 8 && bit / 8 < bytes_needed() &&
           mask(*this) >> (byte_shift(*this, bit / 8) + bit % 8) & 1;
}

} // namespace vaiod::can
