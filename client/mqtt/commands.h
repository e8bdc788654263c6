#pragma once

#include <deque>
#include <map>

#include "client/lib/notice.h"
#include "client/lib/session.h"
#include "client/mqtt/broker.h"
#include "client/mqtt/topics.h"

namespace vaiod::mqtt {

// Commands writes the values that come on the `set` topics, unless they are stale. It lasts as long
// as the connection to the broker, so outputs with safe_on_disconnect go safe when that is lost.
//
// A command carries no time. So this class sends itself a time stamp through the broker every
// second, which queues with the commands. A command that comes behind an old stamp has been held up
// on its way.
class Commands : Pinned {
public:
    Commands(const Destination& server, const NoticeReader& clocks, Broker& broker,
             const Topics& topics);

    void take_stamp(std::string_view payload);
    // Carries out or refuses one command. `entry` is null if there is no such channel now.
    void take(std::string_view level, const Entry* entry, std::string_view payload,
              bool is_retained);
    // Publishes `why` on the channel's `error` topic, if the connection has room.
    void refuse(std::string_view level, std::string_view why);

    std::string stamp_topic() const { return topics_.root + "/ping"; }

private:
    struct Command {
        std::string level;
        uint32_t channel;
        std::string line;
        Time expires;
    };
    // A device's commands go one at a time, so that a silent device holds up no other.
    struct Lane {
        std::optional<Session> session;
        std::deque<Command> waiting;
        bool is_busy = false;
    };

    void send_stamp();
    void advance(Lane& lane);

    const Destination& server_;
    const NoticeReader& clocks_;
    Broker& broker_;
    const Topics& topics_;
    std::map<std::string, Lane> lanes_;
    // This is the latest stamp that has come back from the broker.
    Time stamp_ = now();
    Timer timer_{[this] { send_stamp(); }};
};

} // namespace vaiod::mqtt
