#pragma once

#include <cstddef>
#include <vector>

#include "proto/bytes.h"

// The host's side of a RIO3-RS232 or RIO3-RS485 module. Each of its two images is a control or
// status byte, a length, and data.

namespace vaiod::rio3 {

// A request in the control byte, and in the same place its acknowledgement in the status byte.
namespace flag {
constexpr uint8_t initialise = 0x01;     // IR, IA: on a rising edge
constexpr uint8_t transmit = 0x02;       // TR, TA: on either edge
constexpr uint8_t receive = 0x04;        // RA, RR: on either edge
constexpr uint8_t overrun = 0x08;        // RBO: status only
constexpr uint8_t waiting = 0x10;        // RE: status only
constexpr uint8_t flush_receive = 0x20;  // FR, FRA: on a rising edge
constexpr uint8_t flush_transmit = 0x40; // FT, FTA: on a rising edge
constexpr uint8_t send_stored = 0x80;    // TPR, TPA: on either edge
} // namespace flag

constexpr size_t serial_header = 2;
constexpr size_t largest_serial_image = 63;
constexpr size_t serial_buffer = 1024;

// In turn: read the input image and step(); then, while is_due(), write output() and say written().
// A write may be repeated, since the same image makes no edge.
class Handshake {
public:
    struct Step {
        size_t taken = 0; // of the bytes offered
        Bytes received;   // within the input image
        bool overrun = false;
        bool garbled = false; // the module gave an impossible length
    };

    // Starts from the output image that the module has, since any other could make an edge.
    // `buffered` says that it is set to store what it is given until it is told to send.
    Handshake(Bytes found, bool buffered);

    // Whether this is the last image that was written, or the one that is due.
    bool expects(Bytes found) const;
    // Goes on after a break. If the image is not expected, chunks that were under way may be lost.
    void resume(Bytes found);

    // Asks for any of initialise, flush_receive and flush_transmit. Transfers wait for them.
    void request(uint8_t flags) { requested_ |= flags; }
    // Whether one of these waits for its acknowledgement to rise or to fall.
    bool is_pulsing() const { return pulse_ != 0; }
    // Lets the next step go on without it.
    void stop_waiting() { impatient_ = true; }

    Step step(Bytes input, Bytes offered, bool has_room = true);

    Bytes output() const { return output_; }
    bool is_due() const { return output_ != written_; }
    void written();
    size_t stored() const { return stored_; }

private:
    bool advance_pulse(uint8_t status);
    void start_pulse();
    size_t transmit(Bytes offered);

    std::vector<uint8_t> output_;
    std::vector<uint8_t> written_;
    bool buffered_;
    size_t stored_ = 0;
    bool fetching_ = false; // a chunk was asked for, and has not been taken
    uint8_t requested_ = 0;
    uint8_t pulse_ = 0;
    bool impatient_ = false;
};

} // namespace vaiod::rio3
