#pragma once

#include <sys/stat.h>

#include "hal/io/loop.h"
#include "server/net/access.h"

namespace vaiod {

// A Peer describes the client at the other end of a connection.
struct Peer {
    // The log calls the client by this name.
    std::string name;
    // The origin is the client's host or user, which stays the same when it reconnects.
    std::string origin;
    bool is_tcp = false;
    // The access is shared with the listener, so a reload changes it for connected clients too.
    std::shared_ptr<const Access> access;
};

// A Listener owns a socket that clients connect to, and accepts them.
class Listener : Pinned {
public:
    using Accepted = std::function<void(Fd socket, Peer peer)>;

    // Starts to listen. It replaces a socket file that a crash left behind, but none that a server
    // still owns. It adopts a socket that systemd has passed, and leaves that one's file to
    // systemd.
    static Result<std::unique_ptr<Listener>> open(const ListenConfig& config, const Access& access,
                                                  Accepted accepted);
    Listener(Fd socket, const ListenConfig& config, Accepted accepted);
    ~Listener();

    // The name is the place() of the listener's ListenConfig.
    const std::string& name() const { return name_; }
    // Applies `access`. It fails only if the socket file's owner or mode cannot be set, and the
    // rest of `access` applies even then.
    Error set_access(const Access& access);

private:
    void accept();
    // Returns the status of the file that this listener made, or nothing if it was removed or
    // replaced.
    std::optional<struct stat> own_file() const;

    Fd socket_;
    std::string name_;
    bool is_tcp_;
    // If this listener made the socket file, this is the file's status at that time.
    std::optional<struct stat> file_;
    std::shared_ptr<Access> access_ = std::make_shared<Access>();
    Accepted accepted_;
    bool failing_ = false;
    Poll poll_{socket_.get(), [this](unsigned) { accept(); }};
    Timer pause_{[this] { poll_.watch(Poll::readable); }};
};

} // namespace vaiod
