#include "server/service/systemd.h"

#include <cstring>
#include <map>

#include <fcntl.h>
#include <systemd/sd-daemon.h>

#include "hal/io/error.h"
#include "hal/io/log.h"
#include "hal/io/paths.h"

namespace vaiod::systemd {
namespace {

// Returns the sockets that systemd has passed, by path. They are never closed, so that a reload can
// drop a listener and a later one bring it back.
std::map<std::string, int> passed_sockets() {
    std::map<std::string, int> sockets;
    const int end = SD_LISTEN_FDS_START + sd_listen_fds(0);
    for (int fd = SD_LISTEN_FDS_START; fd < end; ++fd) {
        sockaddr_un address{};
        socklen_t size = sizeof address;
        if (sd_is_socket_unix(fd, SOCK_STREAM, 1, nullptr, 0) > 0 &&
            getsockname(fd, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
            address.sun_path[0] != '\0')
            sockets[{address.sun_path, strnlen(address.sun_path, sizeof address.sun_path)}] = fd;
    }
    return sockets;
}

} // namespace

Fd passed_socket(const std::string& path) {
    const auto sockets = passed_sockets();
    const auto found = sockets.find(path);
    return found == sockets.end() ? Fd() : Fd(fcntl(found->second, F_DUPFD_CLOEXEC, 0));
}

std::vector<std::string> passed_paths() {
    std::vector<std::string> paths;
    for (const auto& [path, fd] : passed_sockets())
        paths.push_back(path);
    return paths;
}

void notify_ready(const std::string& status, bool has_loaded) {
    const char* folder = getenv("RUNTIME_DIRECTORY");
    if (sd_notifyf(0, "READY=1\nSTATUS=%s", status.substr(0, status.find('\n')).c_str()) == 0 ||
        !folder)
        return;
    // systemd has no notification for a failed reload, so the unit's ExecReload waits for this link
    // and reads the outcome from it.
    const std::string link = std::string(folder) + "/.loaded";
    unlink(link.c_str());
    if (symlink(has_loaded ? "yes" : "no", link.c_str()) < 0)
        log(Level::warning, "{}", os_failure("make {}", link).text);
}

void notify_reloading() {
    const std::string time = std::to_string(now().time_since_epoch() / 1us);
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%s", time.c_str());
}

void notify_stopping() {
    sd_notify(0, "STOPPING=1\nSTATUS=Writing the safe values");
}

void TimeoutExtender::renew() {
    if (sd_notify(0, "EXTEND_TIMEOUT_USEC=15000000") != 0)
        timer_.start(1s);
}

Watchdog::Watchdog() {
    uint64_t microseconds = 0;
    if (sd_watchdog_enabled(0, &microseconds) <= 0)
        return;
    interval_ = std::chrono::microseconds(microseconds / 2);
    timer_.start(interval_);
}

void Watchdog::feed() {
    sd_notify(0, "WATCHDOG=1");
    timer_.start(interval_);
}

} // namespace vaiod::systemd
