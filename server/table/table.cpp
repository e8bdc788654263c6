#include "server/table/table.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {
namespace {

// How long after its start a command waits for a channel's first answer.
constexpr Duration patience = 1s;

} // namespace

Table::~Table() {
    tracks_.clear();
    for (Output* output : outputs_)
        output->set_interlock({});
}

void Table::write(uint32_t number, uint32_t value, Requester& user) {
    Channel* channel = find(number);
    if (channel && !channel->is_input())
        return static_cast<Output*>(channel)->write(value, user);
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
    for (ChannelSet* set : {&user.used, &user.monitored}) {
        for (uint32_t number = 0; (number = set->next(number)) < most_channels;) {
            if (++steps % 64 == 0 && Task::is_slice_over())
                return false;
            Channel* channel = find(number);
            if (set == &user.monitored)
                static_cast<Input*>(channel)->ignore(user);
            else if (channel)
                channel->forget(user);
            set->erase(number);
        }
    }
    if (std::exchange(user.is_monitor, false))
        std::erase(audience_.monitors, &user);
    return true;
}

std::vector<Output*> Table::match(Config& next) const {
    std::map<Device*, Device*> running;
    for (DeviceConfig& entry : next.devices) {
        const auto old = std::ranges::find(devices_, entry.fingerprint, &DeviceConfig::fingerprint);
        Device* read = entry.device.get();
        if (old != devices_.end())
            entry.unused = std::exchange(entry.device, old->device);
        running[read] = entry.device.get();
    }
    for (TrackConfig& track : next.line.tracks)
        track.device = static_cast<TrackDevice*>(running.at(track.device));

    ChannelSet staying;
    for (ChannelConfig& config : next.channels) {
        config.device = running.at(config.device);
        const Channel* old = find(config.number);
        if (old && old->config().device == config.device &&
            old->config().fingerprint == config.fingerprint) {
            config.is_unchanged = old->config().digest == config.digest;
            if (!config.is_unchanged)
                config.point = old->config().point;
            staying.insert(config.number);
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
    std::erase_if(leaving,
                  [&](const Output* output) { return staying.contains(output->config().number); });
    return leaving;
}

void Table::apply(Config& next) {
    for (auto& [name, track] : tracks_)
        track.release_device();
    std::set<Device*> changed;
    const std::vector<Input*> inherited = replace_channels(next.channels, changed);
    for (const auto& port : ports_)
        changed.insert(port->config().device);
    ports_.clear();
    for (PortConfig& config : next.ports) {
        changed.insert(config.device);
        ports_.push_back(std::make_unique<PortOwner>(std::move(config)));
    }
    // Those that leave must let go of their hardware before the others ask for it.
    devices_.clear();
    for (DeviceConfig& entry : next.devices) {
        if (!entry.unused || !entry.device->node().is_up())
            changed.insert(entry.device.get());
        devices_.push_back({entry.driver, std::move(entry.device), std::move(entry.fingerprint)});
    }
    assign_points(changed);

    for (Input* input : inherited)
        input->update_watch();
    wire(next.line);
    patience_.start(patience);
    for (Observer* observer : audience_.observers)
        observer->reloaded();
}

// Returns the new inputs that took over the monitors of an old one. A device counts as changed also
// if a channel of it is at fault, so that a reload makes it try again.
std::vector<Input*> Table::replace_channels(std::vector<ChannelConfig>& configs,
                                            std::set<Device*>& changed) {
    auto old = std::exchange(channels_, {});
    channels_.resize(configs.empty() ? 0 : configs.back().number + 1);
    old.resize(std::max(old.size(), channels_.size()));
    outputs_.clear();

    std::vector<Input*> inherited;
    for (ChannelConfig& config : configs) {
        std::unique_ptr<Channel>& before = old[config.number];
        std::unique_ptr<Channel>& channel = channels_[config.number];
        if (!config.is_unchanged || !before->config().point->is_ready())
            changed.insert(config.device);
        if (config.is_unchanged) {
            channel = std::move(before);
        } else if (before && before->config().point == config.point) {
            channel = std::move(before);
            channel->reconfigure(std::move(config));
        } else if (config.point->direction == Direction::input) {
            auto input = std::make_unique<Input>(std::move(config), audience_);
            if (before && before->is_input() && input->inherit(static_cast<Input&>(*before)))
                inherited.push_back(input.get());
            channel = std::move(input);
        } else {
            auto output = std::make_unique<Output>(std::move(config), audience_);
            if (before && !before->is_input())
                output->inherit(static_cast<Output&>(*before));
            channel = std::move(output);
        }
        if (!channel->is_input())
            outputs_.push_back(static_cast<Output*>(channel.get()));
    }
    for (const auto& channel : old) {
        if (!channel)
            continue;
        changed.insert(channel->config().device);
        channel->abandon();
    }
    return inherited;
}

void Table::assign_points(const std::set<Device*>& changed) {
    if (changed.empty())
        return;
    std::map<Device*, Points> points;
    for (const auto& channel : channels_)
        if (channel && changed.contains(channel->config().device))
            points[channel->config().device].push_back(channel->config().point);
    for (const auto& port : ports_)
        points[port->config().device].push_back(port->config().port);
    for (const DeviceConfig& entry : devices_)
        if (changed.contains(entry.device.get()))
            entry.device->assign(points[entry.device.get()]);
}

void Table::wire(const LineConfig& line) {
    ChannelSet interlocked;
    for (const InterlockConfig& config : line.interlocks) {
        std::vector<Interlock::Condition> conditions;
        for (const auto& [channel, value] : config.conditions)
            conditions.push_back({find(channel), value});
        static_cast<Output*>(find(config.channel))->set_interlock(conditions);
        interlocked.insert(config.channel);
    }
    for (Output* output : outputs_)
        if (output->interlock() && !interlocked.contains(output->config().number))
            output->set_interlock({});

    std::map<std::string, Track> old = std::exchange(tracks_, {});
    for (const TrackConfig& config : line.tracks)
        tracks_.insert(old.extract(config.device->node().name()));
    for (const TrackConfig& config : line.tracks) {
        const std::string& name = config.device->node().name();
        const auto renamed = std::ranges::find_if(
            old, [&](const auto& entry) { return entry.second.is_on_line_of(config); });
        if (renamed != old.end() && !tracks_.contains(name)) {
            auto entry = old.extract(renamed);
            entry.key() = name;
            tracks_.insert(std::move(entry));
        }
        tracks_.try_emplace(name, *this).first->second.configure(config);
    }
    for (const auto& [name, track] : old)
        if (track.parts_in_flight() > 0)
            log(Level::warning, "{}: the track is gone, so no output fires for its {} parts", name,
                track.parts_in_flight());
}

} // namespace vaiod
