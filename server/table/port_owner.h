#pragma once

#include "server/config/config.h"

namespace vaiod {

// A PortOwner owns the point of a [port.NAME], and names it in the log. Its bytes do not pass
// through here.
class PortOwner final : Point::Owner, Pinned {
public:
    explicit PortOwner(PortConfig config) : config_(std::move(config)) {
        config_.port->owner = this;
    }
    ~PortOwner() { config_.port->owner = nullptr; }

    const PortConfig& config() const { return config_; }

private:
    std::string label() const override { return "port " + config_.name; }

    PortConfig config_;
};

} // namespace vaiod
