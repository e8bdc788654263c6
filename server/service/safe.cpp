#include "server/service/safe.h"

#include <algorithm>

#include "hal/io/log.h"
#include "server/service/saved_config.h"
#include "server/service/systemd.h"
#include "server/table/shutoff.h"
#include "server/table/table.h"

namespace vaiod {
namespace {

// Removes all but the outputs that have a safe value, a pulse or a halt, and their devices.
void keep_only_safe_outputs(Config& config) {
    config.ports.clear();
    config.interlocks.clear();
    config.blocks.clear();
    for (ChannelConfig& channel : config.channels)
        if (!channel.safe && channel.pulse != 0s)
            channel.safe = channel.rest();
    std::erase_if(config.channels, [](const ChannelConfig& channel) {
        return !channel.safe && !channel.point->halt;
    });
    for (ChannelConfig& channel : config.channels)
        channel.initial = channel.point->kind == Kind::action ? std::nullopt : channel.safe;
    std::erase_if(config.devices, [&](const DeviceConfig& entry) {
        return std::ranges::count(config.channels, entry.device.get(), &ChannelConfig::device) == 0;
    });
}

} // namespace

Error make_safe(const std::string& path) {
    const Result<SavedConfig> saved = SavedConfig::lock(path);
    if (!saved)
        return saved.error();
    const std::optional<std::string> text = saved->load();
    if (!text)
        log(Level::info, "{} is not known to have been applied; going by the file as it is", path);
    Result<Config> config = text ? parse_config(*text, path) : read_config(path);
    if (!config)
        return config.error();
    keep_only_safe_outputs(*config);

    Table table;
    Plan plan = table.plan(std::move(*config));
    table.apply(plan);
    bool is_safe = false;
    const systemd::TimeoutExtender extension;
    const Shutoff shutoff(table.outputs(), Shutoff::Reason::crash, [&](bool all) {
        is_safe = all;
        Loop::stop();
    });
    Loop::run();
    if (!is_safe)
        return failure("Could not make every output of {} safe", path);
    log(Level::info, "The outputs of {} are safe", path);
    return {};
}

} // namespace vaiod
