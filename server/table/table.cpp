#include "server/table/table.h"

#include <algorithm>

namespace vaiod {
namespace {

// How long after its start a command waits for a channel's first answer.
constexpr Duration patience = 1s;

} // namespace

void Table::write(uint32_t number, uint32_t value, Requester& user) {
    Channel* channel = find(number);
    if (channel && !channel->is_input())
        return static_cast<Output*>(channel)->write(value, user);
    user.refused(vaio::Code::invalid_argument,
                 fmt::format("Channel {} {}", number, channel ? "is an input" : "does not exist"));
}

void Table::release(Requester& user) {
    for (Output* output : outputs_)
        output->release(user);
}

void Table::forget(Requester& user) {
    for (const auto& channel : channels_)
        if (channel)
            channel->forget(user);
}

std::vector<Output*> Table::match(Config& next) const {
    std::map<Device*, Device*> running;
    for (DeviceConfig& entry : next.devices) {
        const auto old = std::ranges::find(devices_, entry.fingerprint, &DeviceConfig::fingerprint);
        Device* read = entry.device.get();
        if (old != devices_.end())
            entry = *old;
        running[read] = entry.device.get();
    }

    std::vector<bool> stays(size());
    for (ChannelConfig& config : next.channels) {
        config.device = running.at(config.device);
        const Channel* old = find(config.number);
        if (old && old->config().device == config.device &&
            old->config().fingerprint == config.fingerprint) {
            config.point = old->config().point;
            stays[config.number] = true;
        }
    }
    for (PortConfig& config : next.ports) {
        config.device = running.at(config.device);
        for (const auto& old : ports_)
            if (old->config().device == config.device &&
                old->config().fingerprint == config.fingerprint)
                config.port = old->config().port;
    }

    std::vector<Output*> leaving = outputs_;
    std::erase_if(leaving, [&](const Output* output) { return stays[output->config().number]; });
    return leaving;
}

void Table::apply(Config next) {
    const std::vector<Input*> inherited = replace_channels(std::move(next.channels));
    ports_.clear();
    for (PortConfig& config : next.ports)
        ports_.push_back(std::make_unique<PortOwner>(std::move(config)));
    // Those that leave must let go of their hardware before the others ask for it.
    devices_ = std::move(next.devices);

    std::map<Device*, Points> points;
    for (const auto& channel : channels_)
        if (channel)
            points[channel->config().device].push_back(channel->config().point);
    for (const auto& port : ports_)
        points[port->config().device].push_back(port->config().port);
    for (const DeviceConfig& entry : devices_)
        entry.device->assign(points[entry.device.get()]);

    for (Input* input : inherited)
        input->announce_monitors();
    patience_.start(patience);
}

// Returns the new inputs that took over the monitors of an old one.
std::vector<Input*> Table::replace_channels(std::vector<ChannelConfig> configs) {
    std::ranges::sort(configs, {}, &ChannelConfig::number);
    auto old = std::exchange(channels_, {});
    old.resize(std::max<size_t>(old.size(), configs.empty() ? 0 : configs.back().number + 1));
    inputs_.clear();
    outputs_.clear();

    std::vector<Input*> inherited;
    for (ChannelConfig& config : configs) {
        std::unique_ptr<Channel>& before = old[config.number];
        channels_.resize(config.number + 1);
        std::unique_ptr<Channel>& channel = channels_.back();
        if (before && before->config().point == config.point) {
            channel = std::move(before);
            channel->reconfigure(std::move(config));
        } else if (config.point->direction == Direction::input) {
            auto input = std::make_unique<Input>(std::move(config));
            if (before && before->is_input() && input->inherit(static_cast<Input&>(*before)))
                inherited.push_back(input.get());
            channel = std::move(input);
        } else {
            auto output = std::make_unique<Output>(std::move(config));
            if (before && !before->is_input())
                output->inherit(static_cast<Output&>(*before));
            channel = std::move(output);
        }
        if (channel->is_input())
            inputs_.push_back(static_cast<Input*>(channel.get()));
        else
            outputs_.push_back(static_cast<Output*>(channel.get()));
    }
    for (const auto& channel : old)
        if (channel)
            channel->abandon();
    return inherited;
}

} // namespace vaiod
