#pragma once

#include "server/config/listen.h"
#include "server/tls.h"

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

Result<Access> load_access(const ListenConfig& config);

// What load_access() finds wrong with these, a line each.
Error check_access(const std::vector<ListenConfig>& listeners);

} // namespace vaiod
