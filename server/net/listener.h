#pragma once

#include <sys/stat.h>

#include "hal/io/loop.h"
#include "server/net/access.h"

namespace vaiod {

// The other end of a connection.
struct Peer {
    std::string name;   // for the log
    std::string origin; // what reconnecting does not change: its host, or its user
    bool is_tcp = false;
    std::shared_ptr<const Access> access; // its listener's, which a reload changes
};

// A socket that clients connect to.
class Listener : Pinned {
public:
    using Accepted = std::function<void(Fd socket, Peer peer)>;

    // Replaces a socket file that a crash left behind, but none that a server still owns. A
    // socket from systemd is adopted, and its file is left to systemd.
    static Result<std::unique_ptr<Listener>> open(const ListenConfig& config, const Access& access,
                                                  Accepted accepted);
    Listener(Fd socket, const ListenConfig& config, Accepted accepted);
    ~Listener();

    const std::string& name() const { return name_; } // its ListenConfig's place()
    // Fails only at the socket file's owner and mode; the rest is taken even so.
    Error set_access(const Access& access);

private:
    void accept();
    std::optional<struct stat> own_file() const; // nothing if it was removed or replaced

    Fd socket_;
    std::string name_;
    bool is_tcp_;
    std::optional<struct stat> file_; // as it was made, if by this listener
    std::shared_ptr<Access> access_ = std::make_shared<Access>();
    Accepted accepted_;
    bool failing_ = false;
    Poll poll_{socket_.get(), [this](unsigned) { accept(); }};
    Timer pause_{[this] { poll_.watch(Poll::readable); }};
};

} // namespace vaiod
