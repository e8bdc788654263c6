#pragma once

#include "client/lib/catalog.h"

namespace vaiod::mqtt {

using namespace client;

// Escapes `text` so that it is one level of a topic. Different texts give different levels.
std::string to_level(std::string_view text);

struct Topics {
    // Every topic starts with the root, such as "vaio/ID".
    std::string root;

    std::string status() const { return root + "/status"; }
    std::string of(std::string_view level, std::string_view leaf) const {
        return fmt::format("{}/{}/{}", root, level, leaf);
    }
    std::string of(const Entry& entry, std::string_view leaf) const {
        return of(to_level(entry.label()), leaf);
    }
    // Returns the level that names the channel in `topic`, or an empty text if it is no channel's
    // topic.
    std::string_view level_in(std::string_view topic) const;
};

// Returns the payload of a `state` topic: a plain number, in real units if the channel has a scale.
std::string state_of(const Entry& entry, uint32_t value);

} // namespace vaiod::mqtt
