#pragma once

#include "hal/device/device.h"
#include "hal/device/port.h"
#include "server/config/block_file.h"
#include "server/config/interlock.h"
#include "server/config/listen.h"

namespace vaiod {

// These are the keys of the file's [server].
struct Realtime {
    int priority = 0; // This is a priority of SCHED_FIFO, or zero for the ordinary scheduler.
    bool locks_memory = false;
};

struct DeviceConfig {
    std::string_view driver;
    std::shared_ptr<Device> device;
    std::string keys_text; // If this stays the same, a reload keeps the running device.
};

struct PortConfig {
    std::string name;
    Device* device = nullptr;
    std::shared_ptr<Port> port; // It has no pty yet.
    std::string keys_text;
};

// A Config is what a configuration file says. Reading it touches no hardware.
struct Config {
    std::string path; // The path is absolute.
    std::string text;
    std::vector<std::string> warnings; // Each reads "PATH:LINE: warning: TEXT".
    Realtime realtime;
    std::vector<ListenConfig> listeners;
    std::vector<DeviceConfig> devices;
    std::vector<ChannelConfig> channels; // They are in the order of their numbers.
    std::vector<PortConfig> ports;
    std::vector<InterlockConfig> interlocks;
    std::vector<BlockConfig> blocks;
};

std::string absolute_path(const std::string& path);

// The error has a line "PATH:LINE: TEXT" for every mistake. Relative paths start beside `path`.
Result<Config> parse_config(std::string_view text, const std::string& path);
Result<Config> read_config(const std::string& path);

} // namespace vaiod
