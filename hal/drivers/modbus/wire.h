#pragma once

#include <array>

#include "hal/bus/master.h"
#include "hal/drivers/modbus/settings.h"
#include "proto/modbus/frame.h"

namespace vaiod::modbus {

// A connection or serial line, which carries one request and its reply at a time. Its calls block.
// A reply that comes late is dropped.
class Wire {
public:
    // `master` tells what is urgent.
    Wire(Settings settings, const Master& master)
        : settings_(std::move(settings)), master_(master) {}
    Wire(const Wire&) = delete;
    ~Wire() { close(); }

    Error open();
    void close();
    Error check(); // as Master's

    // Waits for as long as the device needs to hear the next request.
    void pause() const;
    // An error holds only the reason.
    Error ask(const Frame& request);
    const Frame& reply() const { return reply_; }
    const Settings& settings() const { return settings_; }

private:
    bool is_hung_up() const;
    bool may_have_tidied_up() const;
    Error reopen();
    Error ask_once(const Frame& request);
    Error ask_with_header(const Frame& request);
    Error ask_with_crc(const Frame& request);
    Error exchange(const Frame& request, bool echoes);
    Error skip_echo(const Frame& packet, Time deadline);
    Error wait_for_quiet(Time not_before);
    Error send(const Frame& packet);
    bool wait_for_reply(Time deadline);
    Error receive(size_t header_size, size_t trailer_size, Time deadline);
    Error fill(size_t size, Time deadline);
    Error read_some();
    Error silence() const;
    Duration urgent_patience() const;
    Duration time_of(size_t characters) const;

    Settings settings_;
    const Master& master_;
    Fd fd_;
    Frame input_; // what has come, and is not taken yet
    Frame reply_;
    Time asked_at_;
    Time last_heard_;
    Time paused_until_;
    Duration slowest_{};         // of the replies
    unsigned urgent_misses_ = 0; // since the last reply

    // TCP
    uint16_t transaction_ = 0;
    uint64_t replies_ = 0; // on this connection
    Time unanswered_since_ = never;
    bool is_stale_ = false; // the next request needs a new connection

    // RTU
    std::optional<bool> echoes_;            // the adapter hears what it sends
    std::array<Time, 256> guarded_until_{}; // by unit: a late reply may come until then
};

} // namespace vaiod::modbus
