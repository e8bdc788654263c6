#pragma once

#include <list>

#include "server/table/blocks.h"
#include "server/table/input.h"
#include "server/table/interlock.h"
#include "server/table/plan.h"
#include "server/table/port_owner.h"
#include "server/table/store.h"

namespace vaiod {

// The Table holds the running devices, and their channels by number. It starts empty.
class Table : Pinned {
public:
    ~Table();

    // The size counts the unused numbers too, for which find() returns null.
    size_t size() const { return channels_.size(); }
    Channel* find(size_t number) const {
        return number < size() ? channels_[number].get() : nullptr;
    }
    const std::vector<Output*>& outputs() const { return outputs_; }
    const std::vector<DeviceConfig>& devices() const { return devices_; }
    EventStream& stream() { return stream_; }
    Store& store() { return store_; }

    // Brings the channels of blocks up to date. Call it before each command, so that the command
    // does not see half of what the one before has changed.
    void settle() { blocks_.settle(); }
    // Checks a write and makes it. It ends with written() or refused(), before returning or later.
    void write(uint32_t number, uint32_t value, Requester& user, Time deadline);
    // The user will write no more, so `safe_on_disconnect` applies.
    void release(Requester& user);
    // Releases the user, and calls it no more. It returns false if the slice is over first, and
    // must then be called again.
    bool forget(Requester& user);

    // Compares a configuration with the table, which does not change.
    Plan plan(Config next) const;
    // Does the long work of a plan ahead of time. It returns false if the slice is over first.
    bool prepare(Plan& plan);
    // Keeps what the plan shares with the table as it is, drops the rest, and starts what is new.
    void apply(Plan& plan);

private:
    std::vector<Input*> replace_channels(Plan& plan);
    void replace_devices(Plan& plan);
    void watch_needed_inputs(const Config& config);
    void wire(Config& config);

    EventStream stream_;
    Store store_;
    std::vector<DeviceConfig> devices_;
    std::vector<std::unique_ptr<Channel>> channels_;
    std::vector<std::unique_ptr<PortOwner>> ports_;
    std::vector<Output*> outputs_;
    ChannelSet needed_; // An interlock or a block reads these.
    std::list<Interlock> interlocks_;
    Blocks blocks_{*this};
    Timer patience_{[this] {
        for (const auto& channel : channels_)
            if (channel)
                channel->end_startup_wait();
    }};
};

} // namespace vaiod
