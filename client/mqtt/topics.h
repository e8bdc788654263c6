#pragma once

#include "client/lib/catalog.h"

namespace vaiod::mqtt {

using namespace client;

// `text` as one level of a topic. No two texts give the same.
std::string to_level(std::string_view text);

struct Topics {
    std::string root; // "vaio/ID"

    std::string status() const { return root + "/status"; }
    std::string of(std::string_view level, std::string_view leaf) const {
        return fmt::format("{}/{}/{}", root, level, leaf);
    }
    std::string of(const Entry& entry, std::string_view leaf) const {
        return of(to_level(entry.label()), leaf);
    }
    // The channel's level in one of its topics; empty for any other topic.
    std::string_view level_in(std::string_view topic) const;
};

// A plain number, in real units where the channel has a scale.
std::string state_of(const Entry& entry, uint32_t value);

} // namespace vaiod::mqtt
