#pragma once

#include "hal/device/keys.h"
#include "hal/io/tcp.h"

namespace vaiod {

// One [[listen]]. What is not set is empty. The files and users that it names may not exist.
struct ListenConfig {
    std::string path; // of a UNIX socket
    Endpoint tcp;     // with a numeric host, spelt the usual way
    std::string password_file;
    std::string tls_cert;
    std::string tls_key;
    bool read_only = false;
    std::string owner;
    std::string group;
    unsigned mode = 0600;

    std::string place() const { return path.empty() ? tcp.text() : path; }
};

ListenConfig read_listener(Keys& keys);

} // namespace vaiod
