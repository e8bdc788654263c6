#include "proto/rio3/handshake.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace vaiod::rio3 {
namespace {

constexpr uint8_t pulses = flag::initialise | flag::flush_receive | flag::flush_transmit;

} // namespace

Handshake::Handshake(Bytes found, bool buffered)
    : output_(found.begin(), found.end()), written_(output_), buffered_(buffered) {
    assert(found.size() > serial_header);
    pulse_ = found[0] & pulses;
}

bool Handshake::expects(Bytes found) const {
    return std::ranges::equal(found, written_) || std::ranges::equal(found, output_);
}

void Handshake::resume(Bytes found) {
    assert(found.size() == output_.size());
    if (expects(found))
        return;
    // Whoever inverted RA, as a watchdog that clears the image may, has fetched a chunk.
    const bool was_asked = fetching_ && !((output_[0] ^ written_[0]) & flag::receive);
    fetching_ = was_asked || (found[0] ^ written_[0]) & flag::receive;
    requested_ |= output_[0] & pulses;
    pulse_ = found[0] & pulses;
    output_.assign(found.begin(), found.end());
    written();
}

void Handshake::written() {
    written_ = output_;
}

Handshake::Step Handshake::step(Bytes input, Bytes offered, bool has_room) {
    assert(input.size() > serial_header && !is_due());
    const uint8_t status = input[0];
    Step step;
    if (!advance_pulse(status))
        return step;
    const uint8_t unanswered = status ^ output_[0];

    if (status & flag::overrun && !(requested_ & flag::initialise)) {
        // What the module holds is now out of order.
        step.overrun = true;
        fetching_ = false;
        request(flag::initialise);
    }
    if (fetching_ && !(unanswered & flag::receive)) {
        fetching_ = false;
        step.garbled = input[1] > input.size() - serial_header;
        if (step.garbled)
            request(flag::initialise);
        else
            step.received = input.subspan(serial_header, input[1]);
    }

    const bool can_transmit = !(unanswered & (flag::transmit | flag::send_stored));
    if (requested_) {
        // Initialising withdraws a chunk that the module has not taken yet.
        if (!fetching_ && (can_transmit || !(requested_ & flag::initialise)))
            start_pulse();
        return step;
    }
    if (has_room && status & flag::waiting && !(unanswered & flag::receive)) {
        output_[0] ^= flag::receive;
        fetching_ = true;
    }
    if (can_transmit)
        step.taken = transmit(offered);
    return step;
}

void Handshake::start_pulse() {
    pulse_ = std::exchange(requested_, 0);
    // Initialising starts the toggles from 0, whether or not the module clears its own. With no
    // length, that sends nothing.
    if (pulse_ & flag::initialise)
        std::ranges::fill(output_, 0);
    if (pulse_ & flag::flush_transmit)
        stored_ = 0;
    output_[0] |= pulse_;
}

// True once there is none.
bool Handshake::advance_pulse(uint8_t status) {
    const bool impatient = std::exchange(impatient_, false);
    if ((status ^ output_[0]) & pulse_ && !impatient)
        return false;
    if (output_[0] & pulse_) {
        output_[0] &= ~pulse_;
        return false;
    }
    pulse_ = 0;
    return true;
}

size_t Handshake::transmit(Bytes offered) {
    const size_t size =
        std::min({offered.size(), output_.size() - serial_header, serial_buffer - stored_});
    if (size == 0) {
        if (std::exchange(stored_, 0) > 0)
            output_[0] ^= flag::send_stored;
        return 0;
    }
    output_[0] ^= flag::transmit;
    output_[1] = static_cast<uint8_t>(size);
    std::fill(std::copy_n(offered.begin(), size, output_.begin() + serial_header), output_.end(),
              0);
    if (buffered_)
        stored_ += size;
    return size;
}

} // namespace vaiod::rio3
