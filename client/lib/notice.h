#pragma once

#include "client/lib/catalog.h"

namespace vaiod::client {

// A Notice is a line that a listening client gets. Kinds other than `event` come only after
// +notices.
struct Notice {
    enum Kind { event, value, fault, reload, clock };

    Kind kind = event;
    uint32_t channel = 0;
    Sample sample;
    // The time is on the server's monotonic clock.
    Time time;
};

// A NoticeReader parses notices, and follows the server's clocks. If the server stamps no events,
// it uses this machine's clocks.
class NoticeReader {
public:
    // `reply` is the reply to +notices or +stamps, which gives the server's clocks.
    explicit NoticeReader(const Reply& reply = {});

    // Returns nothing if the line is no notice.
    std::optional<Notice> read(std::string_view line);
    // Estimates the present time on the server's monotonic clock.
    Time servers_now() const { return monotonic_ + (now() - local_); }
    // Converts a time on the server's monotonic clock to Unix time.
    Duration unix_time(Time time) const { return unix_time_ + (time - monotonic_); }

private:
    void set_clocks(const Record& record);

    // These are one instant on three clocks: our monotonic clock, the server's, and the server's
    // Unix time.
    Time local_;
    Time monotonic_;
    Duration unix_time_{};
};

} // namespace vaiod::client
