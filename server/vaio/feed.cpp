#include "server/vaio/feed.h"

#include "server/config/limits.h"
#include "server/vaio/reports.h"

namespace vaiod {

Feed::Feed(Owner& owner, Broadcast& broadcast, const Table& table, Connection& connection)
    : receiver(broadcast, [this](const Message& message) { add(message); }), owner_(owner),
      table_(table), connection_(connection) {}

void Feed::take_notices() {
    take_stamps();
    clock_offset_ = clock_offset();
    receiver.take_notices();
}

void Feed::add(const Message& message) {
    if (is_closed_)
        return;
    if (is_listening && queue_.empty()) {
        // A burst must not overflow the queue of a client that keeps up.
        if (connection_.is_congested())
            connection_.send();
        owner_.feed_has_output();
        if (!connection_.is_congested())
            return write(message);
    }
    if (queue_.size() == most_queued_events)
        return owner_.feed_has_overflowed();
    const size_t before = bytes();
    queue_.push(message);
    if (bytes() != before)
        owner_.feed_has_grown();
}

void Feed::write(const Message& message) {
    std::string& out = connection_.out;
    if (clock_offset_ && abs(clock_offset() - *clock_offset_) > 1ms) {
        clock_offset_ = clock_offset();
        report_clocks(out, true);
    }
    if (message.kind != Message::plain)
        return report_notice(message, table_.find(message.channel), out);
    vaio::append_reading(out, {message.channel, message.value}, has_stamps_ ? ' ' : '\n');
    if (has_stamps_)
        fmt::format_to(std::back_inserter(out), "{}\n", message.time.time_since_epoch() / 1ns);
}

} // namespace vaiod
