#pragma once

#include <set>

#include "server/config/config.h"
#include "server/table/output.h"

namespace vaiod {

// A Plan says what a new configuration does to a table. Until the table has applied it, dropping it
// leaves all as it was.
struct Plan {
    enum class Fate : uint8_t { kept, reconfigured, made };
    struct Entry {
        Fate fate;
        uint32_t number;
    };

    // Destroys the channels that the table took out. It returns false if the slice is over first,
    // and must then be called again. What is left of the plan may be destroyed on any thread.
    bool discard() {
        while (!channels.empty()) {
            channels.pop_back();
            if (channels.size() % 16 == 0 && Task::is_slice_over())
                return false;
        }
        return true;
    }

    // The configuration uses the running devices and points wherever it says the same of them.
    Config config;
    std::vector<Entry> entries;   // There is one for each of the configuration's channels.
    std::vector<Output*> leaving; // These outputs must be made safe before the plan is applied.

    // These are the new channels by number, and after Table::apply() the ones that it took out.
    std::vector<std::unique_ptr<Channel>> channels;
    std::map<Device*, Points> points;
    std::set<Device*> changed_devices; // They are given their points anew.
    // They were read from the file, but a running device with the same keys serves instead.
    std::vector<std::shared_ptr<Device>> unused_devices;
    size_t prepared = 0; // This counts the entries that Table::prepare() has dealt with.
};

} // namespace vaiod
