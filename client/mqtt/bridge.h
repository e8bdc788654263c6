#pragma once

#include <set>

#include "client/lib/mirror.h"
#include "client/mqtt/commands.h"
#include "client/mqtt/discovery.h"

namespace vaiod::mqtt {

struct BridgeSettings {
    std::string id;
    std::string root;
    std::vector<std::string> channels; // patterns; with none, all
    Duration interval = 100ms;         // between two states of an analog input
    bool allows_writes = false;
    std::string discovery_prefix; // empty for none
};

// Keeps the broker's topics in step with the daemon's table.
class Bridge final : Mirror::Owner, Broker::Owner, Pinned {
public:
    Bridge(Destination server, BrokerSettings broker, BridgeSettings settings);

private:
    // What the broker has of a channel.
    struct Published {
        uint32_t channel = 0;
        std::optional<bool> is_available;
        std::optional<uint32_t> value;
        Time quiet_until;
    };
    using Channels = std::map<std::string, Published, std::less<>>; // by level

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
    std::set<uint32_t> due_;  // channels that differ from what the broker has
    std::set<uint32_t> held_; // the same, until their interval has passed
    std::deque<std::pair<std::string, std::string>> events_; // topic and payload
    std::set<std::string> to_clear_;                         // retained topics
    std::optional<bool> is_online_;
    bool is_away_ = false; // the daemon
    uint32_t turn_ = 0;    // the channel in due_ that is next
    uint64_t lost_events_ = 0;
    Time quiet_until_; // the log, about them
    std::optional<uint64_t> told_lost_;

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
