#pragma once

#include <sys/types.h>

#include "hal/error.h"
#include "hal/io/fd.h"
#include "hal/io/loop.h"
#include "server/config/listen.h"

namespace vaiod {

// A socket that clients connect to.
class Listener : Pinned {
public:
    using Accepted = std::function<void(Fd socket, std::string peer)>;

    // Replaces a socket file that a crash left behind, but none that a server still owns.
    static Result<std::unique_ptr<Listener>> open(const ListenConfig& config, Accepted accepted);
    Listener(Fd socket, ListenConfig config, Accepted accepted);
    ~Listener();

    bool is_at(const ListenConfig& place) const { return place.path == config_.path; }
    const std::string& name() const { return config_.path; }

private:
    void accept();

    Fd socket_;
    ListenConfig config_;
    ino_t inode_;
    Accepted accepted_;
    bool failing_ = false;
    Poll poll_{socket_.get(), [this](unsigned) { accept(); }};
    Timer pause_{[this] { poll_.watch(Poll::readable); }};
};

} // namespace vaiod
