#include "hal/io/pty.h"

#include <cstdlib>

#include <fcntl.h>
#include <grp.h>
#include <sys/stat.h>
#include <termios.h>

namespace vaiod {
namespace {

std::string target_of(const std::string& link) {
    char target[256];
    const ssize_t size = readlink(link.c_str(), target, sizeof target);
    return {target, size < 0 ? 0 : static_cast<size_t>(size)};
}

} // namespace

Result<Pty> Pty::create(const std::string& link) {
    Pty pty;
    pty.master_ = Fd(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    char name[64];
    termios mode{};
    if (!pty.master_ || unlockpt(pty.fd()) < 0 || ptsname_r(pty.fd(), name, sizeof name) != 0 ||
        tcgetattr(pty.fd(), &mode) < 0)
        return os_failure("make a pty for {}", link);
    cfmakeraw(&mode);
    pty.held_open_ = Fd(open(name, O_RDWR | O_NOCTTY | O_CLOEXEC));
    if (!pty.held_open_ || tcsetattr(pty.fd(), TCSANOW, &mode) < 0)
        return os_failure("set up the pty for {}", link);

    if (target_of(link).starts_with("/dev/pts/"))
        unlink(link.c_str());
    if (symlink(name, link.c_str()) < 0)
        return os_failure("make the link {}", link);
    pty.link_ = link;
    pty.target_ = name;
    return pty;
}

void Pty::share() const {
    const group* dialout = getgrnam("dialout");
    if (dialout && fchown(held_open_.get(), static_cast<uid_t>(-1), dialout->gr_gid) == 0)
        fchmod(held_open_.get(), 0660);
}

Pty::~Pty() {
    if (master_ && !link_.empty() && target_of(link_) == target_)
        unlink(link_.c_str());
}

} // namespace vaiod
