#pragma once

#include "hal/device/device.h"
#include "hal/device/port.h"
#include "server/config/line.h"
#include "server/config/listen.h"

namespace vaiod {

// The file's [server].
struct Realtime {
    int priority = 0; // of SCHED_FIFO; zero is the ordinary scheduler
    bool locks_memory = false;
};

struct DeviceConfig {
    std::string_view driver;
    std::shared_ptr<Device> device;
    std::string fingerprint; // equal if a reload can keep the running one
};

struct PortConfig {
    std::string name;
    Device* device = nullptr;
    std::shared_ptr<Port> port; // with no pty yet
    std::string fingerprint;
};

// What a configuration file says. Reading it touches no hardware.
struct Config {
    std::string path; // absolute
    std::string text;
    std::vector<std::string> warnings; // "PATH:LINE: warning: TEXT"
    Realtime realtime;
    std::vector<ListenConfig> listeners;
    std::vector<DeviceConfig> devices;
    std::vector<ChannelConfig> channels; // in the order of their numbers
    std::vector<PortConfig> ports;
    LineConfig line;
};

std::string absolute_path(const std::string& path);

// The error has a line "PATH:LINE: TEXT" for every mistake. Relative paths start beside `path`.
Result<Config> parse_config(std::string_view text, const std::string& path);
Result<Config> read_config(const std::string& path);

} // namespace vaiod
