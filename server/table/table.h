#pragma once

#include <set>

#include "server/config/config.h"
#include "server/table/input.h"
#include "server/table/output.h"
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
    size_t monitors() const { return audience_.monitors.size(); } // clients, of any input
    const std::vector<Output*>& outputs() const { return outputs_; }
    const std::vector<DeviceConfig>& devices() const { return devices_; }

    // Checks a write and makes it. Ends with written() or refused(), before returning or later.
    void write(uint32_t number, uint32_t value, Requester& user);

    // The client has stopped sending, so `safe_on_disconnect` applies. It may still listen.
    void release(Requester& user);
    // The same, and it is called no more. False if the slice is over first: call it again.
    bool forget(Requester& user);

    // It hears of every channel, and has none watched.
    void add_observer(Observer& observer) { audience_.observers.push_back(&observer); }
    void remove_observer(Observer& observer) { std::erase(audience_.observers, &observer); }

    // Makes `next` use the running devices and points wherever it says the same of them. Returns
    // the outputs that it then lacks. The table does not change.
    std::vector<Output*> match(Config& next) const;
    // Takes what `next` shares with the table as it is, drops the rest, and starts what is new.
    // What is left in `next` was never in use, and may be destroyed on any thread.
    void apply(Config& next);

private:
    std::vector<Input*> replace_channels(std::vector<ChannelConfig>& configs,
                                         std::set<Device*>& changed);
    void assign_points(const std::set<Device*>& changed);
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
