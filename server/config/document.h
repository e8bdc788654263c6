#pragma once

#include "hal/device/keys.h"

namespace vaiod {

// A Document holds the tables of a configuration file. Those of each kind are in the file's order.
struct Document {
    struct Named {
        // The name is the part of the heading after the dot, such as "pi" in [device.pi].
        std::string name;
        Keys keys;
    };

    std::optional<Keys> server;
    std::vector<Keys> listeners;
    std::vector<Named> devices;
    std::vector<Named> channels;
    std::vector<Named> ports;
    // True if a heading could not be read, so that a table that seems absent may be there.
    bool lacks_tables = false;
};

// Reads as much of `text` as can be read, and records its mistakes in `source`.
Document parse_document(std::string_view text, Source& source);

} // namespace vaiod
