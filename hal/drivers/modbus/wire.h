#pragma once

#include <array>

#include "hal/bus/master.h"
#include "hal/drivers/modbus/settings.h"
#include "proto/modbus/frame.h"

namespace vaiod::modbus {

// A Wire is a connection or serial line, which carries one request and its reply at a time. Its
// calls block. A reply that comes late is dropped.
class Wire {
public:
    // The wire looks at `master` to learn whether a call is urgent, interrupted or withdrawn,
    // and counts its requests there.
    Wire(Settings settings, Master& master) : settings_(std::move(settings)), master_(master) {}
    Wire(const Wire&) = delete;
    ~Wire() { close(); }

    Error open();
    void close();
    // Finds a lost link without sending a request.
    Error check();

    // Waits for as long as the device needs to hear the next request.
    void pause() const;
    // Sends a request and waits for its reply, which reply() then returns. An error's text is only
    // the reason, and the caller adds the action.
    Error ask(const Frame& request);
    const Frame& reply() const { return reply_; }
    const Settings& settings() const { return settings_; }

private:
    bool is_hung_up() const;
    bool may_have_closed_routinely() const;
    Error reopen();
    Error ask_once(const Frame& request);
    Error ask_with_header(const Frame& request);
    Error ask_with_crc(const Frame& request);
    Error exchange(const Frame& request, bool echoes);
    Error skip_echo(const Frame& packet, Time deadline);
    Error wait_for_quiet(Time not_before);
    Error send(const Frame& request, const Frame& packet);
    bool wait_for_reply(Time deadline);
    Error receive(size_t header_size, size_t trailer_size, Time deadline);
    Error fill(size_t size, Time deadline);
    Error read_some();
    Error silence() const;
    Duration urgent_patience() const;
    Duration time_of(size_t characters) const;

    Settings settings_;
    Master& master_;
    Fd fd_;
    // These bytes have been received and are not yet part of a reply.
    Frame input_;
    Frame reply_;
    Time asked_at_;
    Time last_heard_;
    Time paused_until_;
    // The slowest reply so far took this long.
    Duration slowest_reply_{};
    // This counts the urgent requests that got no reply since the last reply came.
    unsigned urgent_misses_ = 0;

    // The next four fields are used for TCP.
    uint16_t transaction_ = 0;
    // This counts the replies on the current connection.
    uint64_t replies_ = 0;
    Time unanswered_since_ = never;
    // True if the next request needs a new connection.
    bool is_stale_ = false;

    // True if the RTU adapter hears what it sends. It is empty until that is known.
    std::optional<bool> echoes_;
    // A late RTU reply from each unit may come until this time, so the unit is not asked before.
    std::array<Time, 256> guarded_until_{};
};

} // namespace vaiod::modbus
