#pragma once

#include "server/config/config.h"
#include "server/table/input.h"
#include "server/table/output.h"
#include "server/table/terminal.h"

namespace vaiod {

// The running devices, and their channels by number.
class Table : Pinned {
public:
    // Starts the devices.
    explicit Table(Config config);

    size_t size() const { return channels_.size(); } // with the unused numbers
    Channel* find(size_t number) const {
        return number < size() ? channels_[number].get() : nullptr;
    }
    const std::vector<Input*>& inputs() const { return inputs_; }
    const std::vector<DeviceConfig>& devices() const { return devices_; }

    void forget(User& user);

    // Writes every safe value, and calls `done` once they are acknowledged or time is up.
    void go_safe(std::function<void()> done);

private:
    void check_safe();

    std::vector<DeviceConfig> devices_;
    std::vector<std::unique_ptr<Channel>> channels_;
    std::vector<std::unique_ptr<Terminal>> terminals_;
    std::vector<Input*> inputs_;
    std::vector<Output*> outputs_;
    Timer patience_;

    std::function<void()> when_safe_;
    Time safe_by_;
    Timer safe_check_{[this] { check_safe(); }};
};

} // namespace vaiod
