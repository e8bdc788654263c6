#pragma once

#include "hal/io/tls.h"
#include "server/config/listen.h"

namespace vaiod {

// An Access says who may use a listener, and for what. It is made from the listener's keys by
// reading the files and looking up the users that they name.
struct Access {
    // The password is empty if clients need none.
    std::string password;
    // The certificate is null if the listener has no TLS.
    Certificate certificate;
    bool read_only = false;
    std::optional<uid_t> owner;
    std::optional<gid_t> group;
    mode_t mode = 0;

    // Returns true if `guess` is the password. The time that it takes reveals nothing of the
    // password.
    bool accepts(std::string_view guess) const;
};

// The key is the listener's ListenConfig::place().
using Accesses = std::map<std::string, Access>;

// Makes the Access of each listener, which can block. The error has a line for each listener that
// failed.
Result<Accesses> load_accesses(const std::vector<ListenConfig>& listeners);

} // namespace vaiod
