#include "client/mqtt/bridge.h"

#include <algorithm>
#include <utility>

#include <fnmatch.h>
#include <malloc.h>

#include "hal/io/log.h"

namespace vaiod::mqtt {
namespace {

constexpr size_t most_queued_events = 1024;

bool matches(const std::string& pattern, const Entry& entry) {
    return pattern == std::to_string(entry.number) || pattern == entry.name ||
           (!entry.name.empty() && fnmatch(pattern.c_str(), entry.name.c_str(), FNM_CASEFOLD) == 0);
}

} // namespace

Bridge::Bridge(Destination server, BrokerSettings broker, BridgeSettings settings)
    : server_(std::move(server)), settings_(std::move(settings)),
      broker_(std::move(broker), *this) {
    if (!settings_.discovery_prefix.empty())
        discovery_.emplace(settings_.discovery_prefix, settings_.id, topics_,
                           settings_.allows_writes);
}

bool Bridge::wants(const Entry& entry) const {
    return settings_.channels.empty() ||
           std::ranges::any_of(settings_.channels,
                               [&](const std::string& pattern) { return matches(pattern, entry); });
}

void Bridge::table_came() {
    is_daemon_away_ = false;
    Channels gone = std::exchange(channels_, {});
    for (const Entry& entry : mirror_.table()->catalog.entries()) {
        if (!wants(entry))
            continue;
        const std::string level = to_level(entry.label());
        channels_[level].channel = entry.number;
        gone.erase(level);
    }
    for (const std::string& pattern : settings_.channels)
        if (std::ranges::none_of(mirror_.table()->catalog.entries(),
                                 [&](const Entry& entry) { return matches(pattern, entry); }))
            log(Level::warning, "No channel matches {}; vaioctl list shows their names", pattern);
    for (const auto& [level, published] : gone)
        if (broker_.is_up())
            to_clear_.insert({topics_.of(level, "state"), topics_.of(level, "available")});
    start_over();
}

void Bridge::table_lost(const std::string& /*why*/) {
    is_daemon_away_ = true;
    publish();
}

void Bridge::broker_came() {
    if (settings_.allows_writes)
        commands_.emplace(server_, mirror_.clocks(), broker_, topics_);
    start_over();
}

// Waiting events are dropped, since one that was published late could pass for a new one.
void Bridge::broker_lost() {
    commands_.reset();
    lose_events(std::exchange(events_, {}).size());
    to_clear_.clear();
    is_online_.reset();
    published_lost_events_.reset();
}

// Publishes every channel again, and looks for what an earlier table has left on the broker.
void Bridge::start_over() {
    due_.clear();
    held_.clear();
    for (auto& [level, published] : channels_) {
        published = {published.channel};
        due_.insert(published.channel);
    }
    if (mirror_.table()) {
        std::vector patterns{topics_.of("+", "state"), topics_.of("+", "available")};
        if (discovery_ && !discovery_->has_announced())
            patterns.push_back(discovery_->topic());
        broker_.fetch_retained(patterns);
    }
    publish();
}

void Bridge::message_came(const std::string& topic, std::string_view payload, bool is_retained) {
    if (discovery_ && topic == discovery_->topic())
        return discovery_->learn(payload);
    if (commands_ && topic == commands_->stamp_topic())
        return commands_->take_stamp(payload);
    const std::string_view level = topics_.level_in(topic);
    const auto channel = channels_.find(level);
    const Snapshot* table = mirror_.table();
    const Entry* entry = table && channel != channels_.end()
                             ? table->catalog.find(channel->second.channel)
                             : nullptr;
    if (topic.ends_with("/set")) {
        if (commands_)
            commands_->take(level, entry, payload, is_retained);
    } else if (table && is_retained &&
               (!entry || (entry->is_event() && topic.ends_with("/state")))) {
        to_clear_.insert(topic);
    }
}

void Bridge::retained_came() {
    const Snapshot* table = mirror_.table();
    if (!discovery_ || !table)
        return;
    std::vector<const Entry*> entries;
    for (const auto& [level, published] : channels_)
        entries.push_back(table->catalog.find(published.channel));
    for (const std::string& payload : discovery_->announce(entries))
        broker_.publish(discovery_->topic(), payload, true);
    malloc_trim(0);
}

void Bridge::channel_changed(const Entry& entry, const Notice& notice) {
    if (!wants(entry))
        return;
    if (entry.is_event() && notice.kind == Notice::event) {
        if (broker_.is_up() && events_.size() < most_queued_events)
            events_.emplace_back(topics_.of(entry, "state"), state_of(entry, *notice.sample.value));
        else
            lose_events(1);
    }
    due_.insert(entry.number);
    publish();
}

void Bridge::lose_events(size_t count) {
    if (count > 0 && now() > log_quiet_until_) {
        log_line(Level::warning, "Events are being lost, since the broker is slow or away");
        log_quiet_until_ = now() + 1min;
    }
    lost_events_ += count;
}

// Publishes as much of what is waiting as the connection takes now.
void Bridge::publish() {
    const Snapshot* table = mirror_.table();
    if (is_daemon_away_)
        publish_status();
    // Events and levels take turns, so that neither starves the other.
    while (broker_.has_room() && (!events_.empty() || (table && !due_.empty()))) {
        if (table && !due_.empty()) {
            const auto next = due_.lower_bound(next_due_);
            const uint32_t number = due_.extract(next == due_.end() ? due_.begin() : next).value();
            next_due_ = number + 1;
            publish_channel(*table, *table->catalog.find(number));
        }
        if (!events_.empty()) {
            broker_.publish(events_.front().first, events_.front().second, false);
            events_.pop_front();
        }
    }
    while (broker_.has_room() && !to_clear_.empty())
        broker_.publish(to_clear_.extract(to_clear_.begin()).value(), "", true);
    if (broker_.has_room() && published_lost_events_ != lost_events_) {
        published_lost_events_ = lost_events_;
        broker_.publish(topics_.root + "/lost_events", std::to_string(lost_events_), true);
    }
    // The status becomes "online" only once the broker has the current states.
    if (table && broker_.has_room())
        publish_status();
}

void Bridge::publish_status() {
    if (broker_.is_up() && std::exchange(is_online_, !is_daemon_away_) != !is_daemon_away_)
        broker_.publish(topics_.status(), is_daemon_away_ ? "offline" : "online", true);
}

void Bridge::publish_channel(const Snapshot& table, const Entry& entry) {
    const std::string level = to_level(entry.label());
    Published& published = channels_.at(level);
    const Sample& sample = table.samples[table.index_of(entry)];
    if (sample.value && sample.value != published.value && !entry.is_event()) {
        const bool is_limited = entry.is_input && entry.max > 1 && published.is_available == true;
        if (is_limited && now() < published.quiet_until) {
            held_.insert(entry.number);
            release_.start_at(std::min(release_.deadline(), published.quiet_until));
            return;
        }
        published.value = sample.value;
        published.quiet_until = now() + settings_.interval;
        broker_.publish(topics_.of(level, "state"), state_of(entry, *sample.value), true);
    }
    // An output that has no value yet can be written all the same.
    const bool is_available = sample.value || sample.note == "writable";
    if (std::exchange(published.is_available, is_available) != is_available)
        broker_.publish(topics_.of(level, "available"), is_available ? "online" : "offline", true);
}

} // namespace vaiod::mqtt
