#pragma once

#include <string>
#include <vector>

#include "hal/io/fd.h"
#include "hal/io/loop.h"

// This is the daemon's side of a systemd service. Without systemd, all of it does nothing.

namespace vaiod::systemd {

// Returns a duplicate of the socket that systemd has passed for `path`, or an empty Fd.
Fd passed_socket(const std::string& path);
// Returns the paths of all the UNIX sockets that systemd has passed.
std::vector<std::string> passed_paths();

// Tells systemd that a start or a reload has ended. systemctl status shows the first line of
// `status`, and systemctl reload fails unless `has_loaded` is true.
void notify_ready(const std::string& status, bool has_loaded);
void notify_reloading();
void notify_stopping();

// While a TimeoutExtender exists, systemd does not time out a stop or a reload.
class TimeoutExtender : Pinned {
public:
    explicit TimeoutExtender(Duration first = 0s) { timer_.start(first); }

private:
    void renew();

    Timer timer_{[this] { renew(); }};
};

// A Watchdog keeps telling systemd that the loop is turning, if the unit has WatchdogSec.
class Watchdog : Pinned {
public:
    Watchdog();

private:
    void feed();

    Duration interval_{};
    Timer timer_{[this] { feed(); }};
};

} // namespace vaiod::systemd
