#pragma once

#include <set>

#include "client/lib/mirror.h"
#include "client/mqtt/commands.h"
#include "client/mqtt/discovery.h"

namespace vaiod::mqtt {

struct BridgeSettings {
    std::string id;
    std::string root;
    // These patterns choose the channels to publish. An empty list chooses all.
    std::vector<std::string> channels;
    // This is the least time between two states of an analog input.
    Duration interval = 100ms;
    bool allows_writes = false;
    // An empty prefix means that nothing is announced to Home Assistant.
    std::string discovery_prefix;
};

// The Bridge keeps the broker's topics in step with the daemon's table.
class Bridge final : Mirror::Owner, Broker::Owner, Pinned {
public:
    Bridge(Destination server, BrokerSettings broker, BridgeSettings settings);

private:
    // This is what was last published for a channel.
    struct Published {
        uint32_t channel = 0;
        std::optional<bool> is_available;
        std::optional<uint32_t> value;
        Time quiet_until;
    };
    // The key is the channel's level in its topics.
    using Channels = std::map<std::string, Published, std::less<>>;

    bool wants(const Entry& entry) const override;
    void table_came() override;
    void table_lost(const std::string& why) override;
    void channel_changed(const Entry& entry, const Notice& notice) override;

    void broker_came() override;
    void broker_lost() override;
    void room_came() override { publish(); }
    void message_came(const std::string& topic, std::string_view payload,
                      bool is_retained) override;
    void retained_came() override;

    void start_over();
    void publish();
    void publish_status();
    void publish_channel(const Snapshot& table, const Entry& entry);
    void lose_events(size_t count);

    Destination server_;
    BridgeSettings settings_;
    Topics topics_{settings_.root};
    std::optional<Discovery> discovery_;

    Channels channels_;
    // These channels may differ from what the broker has.
    std::set<uint32_t> due_;
    // These channels have changed too, but wait for their interval to pass.
    std::set<uint32_t> held_;
    // Each event that waits to be published is a topic and a payload.
    std::deque<std::pair<std::string, std::string>> events_;
    // These retained topics are to be cleared on the broker.
    std::set<std::string> to_clear_;
    // This is the status that was last published on this connection, if any.
    std::optional<bool> is_online_;
    bool is_daemon_away_ = false;
    // Publishing goes round `due_`, and continues at this channel number.
    uint32_t next_due_ = 0;
    uint64_t lost_events_ = 0;
    // Lost events are not logged again before this time.
    Time log_quiet_until_;
    std::optional<uint64_t> published_lost_events_;

    Broker broker_;
    std::optional<Commands> commands_;
    Mirror mirror_{server_, *this};
    Timer release_{[this] {
        due_.merge(held_);
        held_.clear();
        publish();
    }};
};

} // namespace vaiod::mqtt
