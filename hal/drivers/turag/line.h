#pragma once

#include "hal/bus/master.h"
#include "hal/io/serial.h"
#include "proto/turag/packet.h"

namespace vaiod::turag {

// Returns true if a call that failed as `silent` heard something, but no intact reply.
inline bool is_damage(const Error& error) {
    return error.code == EBADMSG;
}

// A Line is the master's end of a half-duplex line. Its calls block, and fail as `silent` or
// `link_lost`.
class Line final : public Master {
public:
    // `timeout` is how long a device may take, beyond the time that the bytes need on the wire.
    Line(SerialSettings settings, Duration timeout);
    ~Line() override { close(); }

    Error open() override;
    void close() override;
    Error check() override { return wait_for_quiet(); }

    // Sends a request once, and returns the reply's data, which is valid until the next call. If
    // the bus has withdrawn a write before its first request, this fails as `interrupted`.
    Result<Bytes> ask(uint8_t address, Checksum kind, const Request& request);
    // Sends a broadcast that no packet answers, and waits out the timeout. Returns true if a device
    // pulled the line low.
    Result<bool> announce(Checksum kind, const Request& request);

private:
    Duration time_of(size_t bits) const { return Duration(1s) * bits / settings_.baud; }
    // Discards what arrives until the line has been idle for long enough to part two packets.
    Error wait_for_quiet(Time not_before = {});
    Error send(Bytes packet);
    // Waits for bytes and adds them to `input_`. Returns false if none came by `deadline`.
    Result<bool> receive(Time deadline);

    SerialSettings settings_;
    Duration timeout_;
    Fd port_;
    Time last_heard_;
    // A reply does not say what it answers. So a device that was silent is not asked again until a
    // second timeout has passed. The indices are the kind of checksum and the address.
    std::array<std::array<Time, highest_address + 1>, 2> guarded_until_{};
    std::array<uint8_t, 1024> input_{};
    size_t input_size_ = 0;
};

} // namespace vaiod::turag
