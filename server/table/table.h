#pragma once

#include "server/config/config.h"
#include "server/table/input.h"
#include "server/table/output.h"
#include "server/table/port_owner.h"

namespace vaiod {

// The running devices, and their channels by number. It starts empty.
class Table : Pinned {
public:
    size_t size() const { return channels_.size(); } // with the unused numbers
    Channel* find(size_t number) const {
        return number < size() ? channels_[number].get() : nullptr;
    }
    const std::vector<Input*>& inputs() const { return inputs_; }
    const std::vector<Output*>& outputs() const { return outputs_; }
    const std::vector<DeviceConfig>& devices() const { return devices_; }

    // Checks a write and makes it. Ends with written() or refused(), before returning or later.
    void write(uint32_t number, uint32_t value, Requester& user);

    // The client has stopped sending, so `safe_on_disconnect` applies. It may still listen.
    void release(Requester& user);
    void forget(Requester& user); // the same, and it is called no more

    // Makes `next` use the running devices and points wherever it says the same of them. Returns
    // the outputs that it then lacks. The table does not change.
    std::vector<Output*> match(Config& next) const;
    // Takes what `next` shares with the table as it is, drops the rest, and starts what is new.
    void apply(Config next);

private:
    std::vector<Input*> replace_channels(std::vector<ChannelConfig> configs);

    std::vector<DeviceConfig> devices_;
    std::vector<std::unique_ptr<Channel>> channels_;
    std::vector<std::unique_ptr<PortOwner>> ports_;
    std::vector<Input*> inputs_;
    std::vector<Output*> outputs_;
    Timer patience_{[this] {
        for (const auto& channel : channels_)
            if (channel)
                channel->end_startup_wait();
    }};
};

} // namespace vaiod
