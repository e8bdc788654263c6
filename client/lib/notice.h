#pragma once

#include "client/lib/catalog.h"

namespace vaiod::client {

// A line that a listening client gets: an event, or after +notices one of the others.
struct Notice {
    enum Kind { event, value, fault, reload, clock };

    Kind kind = event;
    uint32_t channel = 0;
    Sample sample;
    Time time; // on the server's monotonic clock
};

// Reads those lines, and follows the server's clocks. With a server that stamps no events, the
// clocks are ours.
class NoticeReader {
public:
    // `reply` is that to +notices or +stamps.
    explicit NoticeReader(const Reply& reply = {});

    std::optional<Notice> read(std::string_view line); // nothing if it makes no sense
    Time servers_now() const { return monotonic_ + (now() - local_); }
    Duration unix_time(Time time) const { return unix_time_ + (time - monotonic_); }

private:
    void set_clocks(const Record& record);

    // One instant.
    Time local_;
    Time monotonic_;
    Duration unix_time_{};
};

} // namespace vaiod::client
