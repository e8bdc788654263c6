#pragma once

#include "hal/device/keys.h"
#include "hal/io/tcp.h"

namespace vaiod {

// A ListenConfig holds the keys of one [[listen]]. A text that is not set is empty. The files and
// users that it names have not been looked up, and may not exist.
struct ListenConfig {
    // The path of a UNIX socket is empty for a TCP listener.
    std::string path;
    // The host is a numeric address in its canonical spelling.
    Endpoint tcp;
    std::string password_file;
    std::string tls_cert;
    std::string tls_key;
    bool read_only = false;
    std::string owner;
    std::string group;
    unsigned mode = 0600;

    // Returns the path or the TCP address, which identifies the listener across reloads.
    std::string place() const { return path.empty() ? tcp.text() : path; }
};

ListenConfig read_listener(Keys& keys);

} // namespace vaiod
