#include "server/table/table.h"

#include <algorithm>
#include <utility>

namespace vaiod {
namespace {

// For this long after a channel's start, a command waits for its device's first answer.
constexpr Duration patience = 1s;

} // namespace

Table::~Table() {
    stream_.clear_routes();
    blocks_.clear();
}

void Table::write(uint32_t number, uint32_t value, Requester& user, Time deadline) {
    Channel* channel = find(number);
    if (channel && !channel->is_input())
        return static_cast<Output*>(channel)->write(value, user, deadline);
    user.refused(vaio::Code::invalid_argument,
                 fmt::format("Channel {} {}", number, channel ? "is an input" : "does not exist"));
}

void Table::release(Requester& user) {
    for (uint32_t number = 0; (number = user.used.next(number)) < most_channels; ++number)
        if (Channel* channel = find(number); channel && !channel->is_input())
            static_cast<Output*>(channel)->release(user);
}

bool Table::forget(Requester& user) {
    unsigned steps = 0;
    for (uint32_t number = 0; (number = user.used.next(number)) < most_channels;) {
        if (++steps % 64 == 0 && Task::is_slice_over())
            return false;
        if (Channel* channel = find(number))
            channel->forget(user);
        user.used.erase(number);
    }
    return true;
}

Plan Table::plan(Config next) const {
    Plan plan;
    std::map<Device*, Device*> running;
    for (DeviceConfig& entry : next.devices) {
        const auto old = std::ranges::find(devices_, entry.keys_text, &DeviceConfig::keys_text);
        Device* read = entry.device.get();
        if (old != devices_.end())
            plan.unused_devices.push_back(std::exchange(entry.device, old->device));
        running[read] = entry.device.get();
    }
    for (BlockConfig& block : next.blocks)
        block.device = running.at(block.device);

    ChannelSet staying;
    plan.entries.reserve(next.channels.size());
    for (ChannelConfig& config : next.channels) {
        config.device = running.at(config.device);
        const Channel* old = find(config.number);
        Plan::Fate fate = Plan::Fate::made;
        if (old && old->config().device == config.device &&
            old->config().hardware_hash == config.hardware_hash) {
            fate = old->config().all_keys_hash == config.all_keys_hash ? Plan::Fate::kept
                                                                       : Plan::Fate::reconfigured;
            staying.insert(config.number);
        }
        plan.entries.push_back({fate, config.number});
    }
    for (PortConfig& config : next.ports) {
        config.device = running.at(config.device);
        for (const auto& old : ports_)
            if (old->config().device == config.device &&
                old->config().keys_text == config.keys_text)
                config.port = old->config().port;
    }
    for (Output* output : outputs_)
        if (!staying.contains(output->config().number))
            plan.leaving.push_back(output);
    plan.config = std::move(next);
    return plan;
}

bool Table::prepare(Plan& plan) {
    plan.channels.resize(plan.entries.empty() ? 0 : plan.entries.back().number + 1);
    while (plan.prepared < plan.entries.size()) {
        const auto [fate, number] = plan.entries[plan.prepared];
        ChannelConfig& config = plan.config.channels[plan.prepared];
        if (fate != Plan::Fate::made)
            config.point = find(number)->config().point;
        plan.points[config.device].push_back(config.point);
        // A device with a faulty channel counts as changed, so that a reload makes it try again.
        if (fate != Plan::Fate::kept || !config.point->is_ready())
            plan.changed_devices.insert(config.device);
        if (fate == Plan::Fate::made && config.point->direction == Direction::input)
            plan.channels[number] = std::make_unique<Input>(std::move(config), stream_);
        else if (fate == Plan::Fate::made)
            plan.channels[number] = std::make_unique<Output>(std::move(config), stream_);
        if (++plan.prepared % 16 == 0 && Task::is_slice_over())
            return false;
    }
    return true;
}

void Table::apply(Plan& plan) {
    while (!prepare(plan)) {
    }
    const std::vector<Input*> monitored = replace_channels(plan);
    replace_devices(plan);
    wire(plan.config);
    for (Input* input : monitored)
        input->update_watch();
    patience_.start(patience);
    const Time time = now();
    stream_.publish({.kind = Event::Kind::reload, .time = {time, time}});
}

// Returns the new inputs that took over the monitors of an old one.
std::vector<Input*> Table::replace_channels(Plan& plan) {
    std::swap(channels_, plan.channels);
    auto& old = plan.channels;
    old.resize(std::max(old.size(), channels_.size()));
    outputs_.clear();

    std::vector<Input*> monitored;
    for (size_t index = 0; index < plan.entries.size(); ++index) {
        const auto [fate, number] = plan.entries[index];
        std::unique_ptr<Channel>& channel = channels_[number];
        if (fate != Plan::Fate::made)
            channel = std::move(old[number]);
        if (fate == Plan::Fate::reconfigured)
            channel->reconfigure(std::move(plan.config.channels[index]));
        Channel* before = old[number].get();
        if (channel->is_input()) {
            auto* input = static_cast<Input*>(channel.get());
            if (before && before->is_input() && input->inherit(static_cast<Input&>(*before)))
                monitored.push_back(input);
            continue;
        }
        outputs_.push_back(static_cast<Output*>(channel.get()));
        if (fate == Plan::Fate::made)
            outputs_.back()->start(before && !before->is_input() ? static_cast<Output*>(before)
                                                                 : nullptr);
    }
    const Device* noted = nullptr;
    for (const auto& channel : old) {
        if (!channel)
            continue;
        if (Device* device = channel->config().device; std::exchange(noted, device) != device)
            plan.changed_devices.insert(device);
        channel->abandon();
    }
    return monitored;
}

void Table::replace_devices(Plan& plan) {
    for (const auto& port : ports_)
        plan.changed_devices.insert(port->config().device);
    ports_.clear();
    for (PortConfig& config : plan.config.ports) {
        plan.changed_devices.insert(config.device);
        plan.points[config.device].push_back(config.port);
        ports_.push_back(std::make_unique<PortOwner>(std::move(config)));
    }
    // Those that leave must let go of their hardware before the others ask for it.
    devices_ = std::move(plan.config.devices);
    for (const DeviceConfig& entry : devices_)
        if (Device* device = entry.device.get();
            plan.changed_devices.contains(device) || !device->node().is_up())
            device->assign(std::move(plan.points[device]));
}

void Table::watch_needed_inputs(const Config& config) {
    ChannelSet any = std::exchange(needed_, {});
    const auto need = [&](uint32_t number) {
        needed_.insert(number);
        any.insert(number);
    };
    for (const InterlockConfig& interlock : config.interlocks)
        for (const InterlockConfig::Condition& condition : interlock.conditions)
            need(condition.channel);
    for (const BlockConfig& block : config.blocks)
        std::ranges::for_each(block.reads, need);
    for (uint32_t number = 0; (number = any.next(number)) < most_channels; ++number)
        if (Channel* channel = find(number))
            channel->set_needed(needed_.contains(number));
}

void Table::wire(Config& config) {
    watch_needed_inputs(config);
    stream_.clear_routes();
    interlocks_.clear();
    for (const InterlockConfig& entry : config.interlocks) {
        std::vector<Interlock::Condition> conditions;
        for (const auto& [channel, value] : entry.conditions)
            conditions.push_back({find(channel), value});
        if (!conditions.empty())
            interlocks_.emplace_back(static_cast<Output&>(*find(entry.channel)), conditions);
        for (const InterlockConfig::Condition& condition : entry.conditions)
            stream_.route(condition.channel, interlocks_.back());
    }
    for (Interlock& interlock : interlocks_)
        interlock.start();
    blocks_.configure(config.blocks);
}

} // namespace vaiod
