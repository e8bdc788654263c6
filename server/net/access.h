#pragma once

#include "hal/io/tls.h"
#include "server/config/listen.h"

namespace vaiod {

// Who may use a listener, and for what: its keys, with the files read and the names looked up.
struct Access {
    std::string password;    // empty if none is needed
    Certificate certificate; // null without TLS
    bool read_only = false;
    std::optional<uid_t> owner;
    std::optional<gid_t> group;
    mode_t mode = 0;

    // Its time says nothing of the password.
    bool accepts(std::string_view guess) const;
};

using Accesses = std::map<std::string, Access>; // by ListenConfig::place()

// It can block. The error has a line for each listener that has one.
Result<Accesses> load_accesses(const std::vector<ListenConfig>& listeners);

} // namespace vaiod
