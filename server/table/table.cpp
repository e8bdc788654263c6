#include "server/table/table.h"

#include <algorithm>

#include "hal/log.h"

namespace vaiod {
namespace {

// How long after the start a command waits for a device's first answer.
constexpr Duration patience = 1s;
// How long going safe may take. It covers a bus's longest back-off.
constexpr Duration longest_stop = 3s;

} // namespace

Table::Table(Config file)
    : devices_(std::move(file.devices)), patience_([this] {
          for (const auto& channel : channels_)
              if (channel)
                  channel->lose_patience();
      }) {
    std::sort(file.channels.begin(), file.channels.end(),
              [](const auto& a, const auto& b) { return a.number < b.number; });
    std::map<Device*, Points> points;
    for (ChannelConfig& config : file.channels) {
        points[config.device].push_back(config.point);
        channels_.resize(config.number);
        if (config.point->direction == Direction::input)
            channels_.emplace_back(inputs_.emplace_back(new Input(std::move(config))));
        else
            channels_.emplace_back(outputs_.emplace_back(new Output(std::move(config))));
    }
    for (PortConfig& config : file.ports) {
        points[config.device].push_back(config.port);
        terminals_.push_back(std::make_unique<Terminal>(std::move(config)));
    }
    for (const DeviceConfig& entry : devices_)
        entry.device->assign(points[entry.device.get()]);
    patience_.start(patience);
}

void Table::forget(User& user) {
    for (const auto& channel : channels_)
        if (channel)
            channel->forget(user);
}

void Table::go_safe(std::function<void()> done) {
    for (Output* output : outputs_)
        output->go_safe();
    when_safe_ = std::move(done);
    safe_by_ = now() + longest_stop;
    safe_check_.start(0s);
}

void Table::check_safe() {
    const auto is_pending = [](const Output* output) {
        // A device that is away is waited for only if we left its output on.
        const bool reachable = output->config().point->fault().empty();
        return !output->is_settled() && (reachable || output->is_active());
    };
    if (now() < safe_by_ && std::any_of(outputs_.begin(), outputs_.end(), is_pending))
        return safe_check_.start(2ms);
    for (const Output* output : outputs_)
        if (is_pending(output))
            log(Level::error,
                "{}: Could not write the safe value: the device did not take it in {}",
                output->label(), to_string(longest_stop));
    when_safe_();
}

} // namespace vaiod
