#include "hal/io/serial.h"

#include <cstdlib>

// termios2 takes any baud rate. Its header clashes with <termios.h>.
#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "hal/io/sysfs.h"
#include "proto/text.h"

namespace vaiod {
namespace {

// Names another process that has `path` locked, or else open, as far as /proc shows it to us.
std::string holder_of(const std::string& path) {
    const std::string device = real_path(path);
    std::string holder = "the program";
    for (const std::string& pid : list_folder("/proc")) {
        if (parse_number<pid_t>(pid).value_or(getpid()) == getpid())
            continue;
        for (const std::string& fd : list_folder("/proc/" + pid + "/fd")) {
            char target[256];
            const ssize_t size =
                readlink(fmt::format("/proc/{}/fd/{}", pid, fd).c_str(), target, sizeof target);
            if (size < 0 || std::string_view(target, static_cast<size_t>(size)) != device)
                continue;
            if (const auto name = read_attribute("/proc/" + pid + "/comm"))
                holder = fmt::format("{} (pid {})", *name, pid);
            const auto info = read_attribute(fmt::format("/proc/{}/fdinfo/{}", pid, fd));
            if (info && info->find("FLOCK") != std::string::npos)
                return holder;
        }
    }
    return holder;
}

Error open_failure(const std::string& path, int code) {
    Error error = code_failure(code, "open " + path);
    if (code == EBUSY)
        return error.advise(fmt::format("stop {} that holds it", holder_of(path)));
    if (code == EACCES)
        return error.advise("add this user to the port's group, usually dialout");
    if (code == ENOENT)
        return error.advise("plug the adapter in, or look its name up in /dev/serial/by-id");
    return error;
}

// Sets the mode under qemu-user, which has no termios2. The older call takes the first fields of
// termios2, and a code for the rate.
Error set_without_termios2(int fd, termios2 mode, const std::string& path) {
    static constexpr std::pair<speed_t, tcflag_t> codes[] = {
        {9600, B9600},     {19200, B19200},   {38400, B38400},   {57600, B57600},
        {115200, B115200}, {230400, B230400}, {500000, B500000}, {1000000, B1000000}};
    for (const auto& [baud, code] : codes) {
        if (baud != mode.c_ospeed)
            continue;
        mode.c_cflag = (mode.c_cflag & ~CBAUD) | code;
        if (ioctl(fd, TCSETS, &mode) == 0)
            return {};
    }
    return failure("Could not set {} to {} baud without termios2", path, mode.c_ospeed);
}

tcflag_t framing_flags(const SerialSettings& settings) {
    return (settings.parity != Parity::none ? PARENB : 0) |
           (settings.parity == Parity::odd ? PARODD : 0) | (settings.stop_bits == 2 ? CSTOPB : 0);
}

Error set_raw(int fd, const SerialSettings& settings) {
    termios2 mode{};
    const bool has_termios2 = ioctl(fd, TCGETS2, &mode) == 0;
    if (!has_termios2 && ioctl(fd, TCGETS, &mode) < 0)
        return os_failure("use {} as a serial port", settings.path);
    mode.c_iflag = mode.c_oflag = mode.c_lflag = 0;
    mode.c_cflag = BOTHER | CS8 | CREAD | CLOCAL | HUPCL | framing_flags(settings);
    mode.c_ispeed = mode.c_ospeed = settings.baud;
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    if (!has_termios2)
        return set_without_termios2(fd, mode, settings.path);
    if (ioctl(fd, TCSETS2, &mode) < 0 || ioctl(fd, TCGETS2, &mode) < 0)
        return os_failure("set {} to {} baud", settings.path, settings.baud);
    // A driver that cannot make a rate picks another and reports no error. UARTs tolerate a
    // difference of 3 %.
    if (std::llabs(int64_t{mode.c_ospeed} - settings.baud) * 100 > int64_t{settings.baud} * 3)
        return failure("Could not set {} to {} baud: the port chose {}", settings.path,
                       settings.baud, mode.c_ospeed);
    return {};
}

bool is_pty(int fd) {
    struct stat file {};
    return fstat(fd, &file) == 0 && major(file.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(file.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

// Checks the parity and the stop bits, since a driver drops what its port lacks and reports no
// error. A pty drops them too, but it has no wire and so passes.
Error check_framing(int fd, const SerialSettings& settings) {
    termios mode{};
    if (is_pty(fd) || ioctl(fd, TCGETS, &mode) < 0)
        return {};
    const auto dropped = [&](std::string_view what, std::string_view key) {
        return failure("Could not set {} to {}: the port cannot do that; set {} here and on the "
                       "device, or use another port (on a Raspberry Pi 3, 4 or Zero W, "
                       "dtoverlay=disable-bt in config.txt gives the header one that can)",
                       settings.path, what, key);
    };
    const tcflag_t lacking = framing_flags(settings) & ~mode.c_cflag;
    if (lacking & (PARENB | PARODD))
        return dropped(settings.parity == Parity::odd ? "odd parity" : "even parity",
                       R"(parity = "none")");
    return lacking ? dropped("2 stop bits", "stop_bits = 1") : Error{};
}

Error set_rs485(int fd, const std::string& path) {
    // The polarity and delays from the device tree stay.
    serial_rs485 mode{};
    if (ioctl(fd, TIOCGRS485, &mode) == 0) {
        mode.flags |= SER_RS485_ENABLED;
        if (!(mode.flags & SER_RS485_RTS_AFTER_SEND))
            mode.flags |= SER_RS485_RTS_ON_SEND;
        if (ioctl(fd, TIOCSRS485, &mode) == 0)
            return {};
    }
    return os_failure("put {} in RS-485 mode", path)
        .advise("leave rs485 out if the adapter switches direction by itself");
}

// Cuts an FTDI adapter's latency timer from 16 ms to 1 ms. Most other ports ignore or refuse it.
void ask_for_low_latency(int fd) {
    serial_struct port{};
    if (ioctl(fd, TIOCGSERIAL, &port) < 0)
        return;
    port.flags |= ASYNC_LOW_LATENCY;
    ioctl(fd, TIOCSSERIAL, &port);
}

} // namespace

Result<Fd> open_serial(const SerialSettings& settings) {
    Fd port(open(settings.path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    if (!port)
        return open_failure(settings.path, errno);
    // Unlike TIOCEXCL, a lock also keeps root out, and ends with its holder.
    if (flock(port.get(), LOCK_EX | LOCK_NB) < 0)
        return open_failure(settings.path, EBUSY);
    if (Error error = set_raw(port.get(), settings))
        return error;
    if (Error error = check_framing(port.get(), settings))
        return error;
    if (Error error = settings.rs485 ? set_rs485(port.get(), settings.path) : Error{})
        return error;
    ask_for_low_latency(port.get());
    ioctl(port.get(), TCFLSH, TCIOFLUSH);
    return port;
}

void discard_output(int fd) {
    ioctl(fd, TCFLSH, TCOFLUSH);
}

} // namespace vaiod
