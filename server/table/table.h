#pragma once

#include "server/table/input.h"
#include "server/table/plan.h"
#include "server/table/port_owner.h"
#include "server/table/track.h"

namespace vaiod {

// The running devices, and their channels by number. It starts empty.
class Table : Pinned {
public:
    ~Table();

    size_t size() const { return channels_.size(); } // with the unused numbers
    Channel* find(size_t number) const {
        return number < size() ? channels_[number].get() : nullptr;
    }
    const std::vector<Output*>& outputs() const { return outputs_; }
    const std::vector<DeviceConfig>& devices() const { return devices_; }

    // Checks a write and makes it. Ends with written() or refused(), before returning or later.
    void write(uint32_t number, uint32_t value, Requester& user);

    // The client has stopped sending, so `safe_on_disconnect` applies. It may still listen.
    void release(Requester& user);
    // The same, and it is called no more. False if the slice is over first: call it again.
    bool forget(Requester& user);

    Audience& audience() { return audience_; }

    // Compares a configuration with the table, which does not change.
    Plan plan(Config next) const;
    // Does the long work of a plan ahead of time. It returns false if the slice is over first.
    bool prepare(Plan& plan);
    // Keeps what the plan shares with the table as it is, drops the rest, and starts what is new.
    void apply(Plan& plan);

private:
    std::vector<Input*> replace_channels(Plan& plan);
    void replace_devices(Plan& plan);
    void wire(const LineConfig& line);

    Audience audience_;
    std::vector<DeviceConfig> devices_;
    std::vector<std::unique_ptr<Channel>> channels_;
    std::vector<std::unique_ptr<PortOwner>> ports_;
    std::vector<Output*> outputs_;
    std::map<std::string, Track> tracks_; // by name
    Timer patience_{[this] {
        for (const auto& channel : channels_)
            if (channel)
                channel->end_startup_wait();
    }};
};

} // namespace vaiod
