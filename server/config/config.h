#pragma once

#include "hal/device.h"
#include "hal/port.h"
#include "server/config/channel.h"

namespace vaiod {

struct ListenConfig {
    std::string path;
};

struct DeviceConfig {
    std::string_view driver;
    std::unique_ptr<Device> device; // not started
};

struct PortConfig {
    std::string name;
    Device* device = nullptr;
    std::shared_ptr<Port> port; // with no pty yet
};

// What a configuration file says. Reading it touches no hardware.
struct Config {
    std::vector<ListenConfig> listeners;
    std::vector<DeviceConfig> devices;
    std::vector<ChannelConfig> channels;
    std::vector<PortConfig> ports;
};

// The error has a line "PATH:LINE: TEXT" for every mistake. Relative paths start beside `path`.
Result<Config> parse_config(std::string_view text, const std::string& path);
Result<Config> read_config(const std::string& path);

} // namespace vaiod
