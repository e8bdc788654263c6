#pragma once

#include "server/config/config.h"

namespace vaiod {

// The table's half of a [port.NAME]. Its bytes do not pass through here.
class Terminal final : Point::Owner, Pinned {
public:
    explicit Terminal(PortConfig config) : config_(std::move(config)) {
        config_.port->owner = this;
    }
    ~Terminal() { config_.port->owner = nullptr; }

    const PortConfig& config() const { return config_; }

private:
    std::string label() const override { return "port " + config_.name; }

    PortConfig config_;
};

} // namespace vaiod
