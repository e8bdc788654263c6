#pragma once

#include "server/config/channel.h"

namespace vaiod {

// A ChannelIndex finds the channels that keys name, by name or by number. Where it finds none that
// fits, it notes the mistake.
class ChannelIndex {
public:
    // Unless the file `is_whole`, a name that is not found may be in a part that is unreadable.
    ChannelIndex(const std::vector<ChannelConfig>& channels, bool is_whole)
        : channels_(channels), is_whole_(is_whole) {}

    bool is_whole() const { return is_whole_; }

    // Returns the channel with this name, or null if there is none or it has a mistake of its own.
    const ChannelConfig* find(const Key& key, std::string_view name);
    // These return the input that the key's value names. An absent key gives null.
    const ChannelConfig* find_digital_input(const Key& key) { return find_input(key, true); }
    const ChannelConfig* find_counting_input(const Key& key) { return find_input(key, false); }

private:
    const ChannelConfig* find_input(const Key& key, bool is_digital);

    const std::vector<ChannelConfig>& channels_;
    // The first search fills this, with the numbers and with the names in lower case.
    std::map<std::string, const ChannelConfig*> by_name_;
    bool is_whole_;
};

} // namespace vaiod
