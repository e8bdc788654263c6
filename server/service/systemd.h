#pragma once

#include <string>
#include <vector>

#include "hal/io/fd.h"
#include "hal/io/loop.h"

// The daemon's side of a systemd service. Without systemd, all of it does nothing.

namespace vaiod::systemd {

// A copy of the socket that systemd listens on at `path`, if there is one.
Fd passed_socket(const std::string& path);
// The paths of all those sockets.
std::vector<std::string> passed_paths();

// `status` is the line that systemctl status shows. This also ends a reload, for which
// systemctl reload reports `has_loaded`.
void notify_ready(const std::string& status, bool has_loaded);
void notify_reloading();
void notify_stopping();

// Keeps systemd from timing out a stop or a reload, for as long as it lives.
class TimeoutExtender : Pinned {
public:
    explicit TimeoutExtender(Duration first = 0s) { timer_.start(first); }

private:
    void renew();

    Timer timer_{[this] { renew(); }};
};

// Tells systemd that the loop is turning, if the unit has WatchdogSec.
class Watchdog : Pinned {
public:
    Watchdog();

private:
    void feed();

    Duration interval_{};
    Timer timer_{[this] { feed(); }};
};

} // namespace vaiod::systemd
