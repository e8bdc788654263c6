#pragma once

#include <deque>
#include <vector>

#include "hal/io/loop.h"
#include "hal/io/pty.h"
#include "proto/bytes.h"

namespace vaiod {

// Firmware is what runs at the far end of an emulated serial line. It does no I/O and reads no
// clock, so that a test can also drive it directly.
class Firmware {
public:
    virtual ~Firmware() = default;

    // Takes bytes that have arrived. The caller then calls advance().
    virtual void receive(Bytes bytes, Time when) = 0;
    // Does what is due by `time`, appends what it sends to `out`, and says when more is due.
    virtual Time advance(Time time, std::vector<uint8_t>& out) = 0;
};

// An EmulatedLine runs firmware behind a pty, which a master opens as it would a serial port.
class EmulatedLine : Pinned {
public:
    // With a baud rate, bytes take as long as they would on a wire, in both directions.
    EmulatedLine(Pty pty, Firmware& firmware, unsigned baud = 0);

    // Runs the firmware soon. Call it after changing the firmware's state from outside, since it
    // may then have something to send.
    void wake() { timer_.start_at({}); }

private:
    // A Wire holds the bytes that are under way in one direction.
    struct Wire {
        // Each byte comes with the time of its stop bit.
        std::deque<std::pair<uint8_t, Time>> bytes;
        Time free_at;

        void send(Bytes sent, Time start, Duration byte_time);
        Time next() const { return bytes.empty() ? never : bytes.front().second; }
        // As behind a UART's FIFO, bytes are handed over several at a time.
        Time next_handover() const {
            return bytes.empty() ? never : bytes[std::min<size_t>(bytes.size(), 14) - 1].second;
        }
    };

    void read();
    void run();

    Pty pty_;
    Firmware& firmware_;
    Duration byte_time_;
    Wire incoming_;
    Wire outgoing_;
    // The firmware has more to do at this time.
    Time firmware_due_;
    Poll poll_{pty_.fd(), [this](unsigned) { read(); }};
    Timer timer_{[this] { run(); }};
};

} // namespace vaiod
