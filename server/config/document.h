#pragma once

#include "hal/device/keys.h"

namespace vaiod {

// The tables of a configuration file, each kind in the file's order.
struct Document {
    struct Named {
        std::string name; // what follows the dot
        Keys keys;
    };

    std::optional<Keys> server;
    std::vector<Keys> listeners;
    std::vector<Named> devices;
    std::vector<Named> channels;
    std::vector<Named> ports;
    bool lacks_tables = false; // a heading could not be read
};

// Reads as much as can be read, and notes the mistakes in `source`.
Document parse_document(std::string_view text, Source& source);

} // namespace vaiod
