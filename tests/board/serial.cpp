// Serial ports, on the board's second UART.

#include "hal/io/serial.h"

#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include "hal/io/pty.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

constexpr const char* uart = "/dev/ttyS1";

// Has the kernel drop parity and the second stop bit with no error, as a Pi's mini UART does.
struct MiniUart {
    MiniUart() {
        BOOST_TEST_REQUIRE(!!open_serial({.path = uart}));
        lock(PARENB | PARODD | CSTOPB);
    }
    ~MiniUart() { lock(0); }

    static void lock(tcflag_t flags) {
        const Fd port(open(uart, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
        const termios locked{.c_cflag = flags};
        BOOST_TEST(ioctl(port.get(), TIOCSLCKTRMIOS, &locked) == 0);
    }

    // The kernel keeps the lock only while the port is open.
    Fd held{open(uart, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)};
};

} // namespace

BOOST_AUTO_TEST_CASE(a_full_uart_and_a_pty_take_parity_and_stop_bits) {
    const Folder folder;
    const Result<Pty> pty = Pty::create(folder / "port");
    for (const std::string& path : {std::string(uart), folder / "port"})
        for (const Parity parity : {Parity::even, Parity::odd, Parity::none})
            BOOST_TEST(open_serial({.path = path, .parity = parity, .stop_bits = 2}).error().text ==
                       "");
}

BOOST_FIXTURE_TEST_CASE(a_port_that_drops_a_setting_names_the_cure, MiniUart) {
    BOOST_TEST(!!open_serial({.path = uart}));
    CHECK_CONTAINS(open_serial({.path = uart, .stop_bits = 2}).error().text, "stop_bits = 1");
    CHECK_CONTAINS(open_serial({.path = uart, .parity = Parity::odd}).error().text, "odd parity");

    const Daemon daemon(fmt::format("[device.bus]\ndriver = 'modbus'\nserial = '{}'\n"
                                    "[channel.0]\ndevice = 'bus'\nunit = 1\ntable = 'input'\n"
                                    "address = 0\n",
                                    uart));
    const std::string fault = Client(daemon).wait_for_fault(0);
    for (const char* part : {"even parity", R"(parity = "none")", "dtoverlay=disable-bt"})
        CHECK_CONTAINS(fault, part);
}

BOOST_AUTO_TEST_CASE(a_rate_that_the_port_cannot_make_is_an_error) {
    CHECK_CONTAINS(open_serial({.path = uart, .baud = 3'000'000}).error().text, "the port chose");
}

BOOST_AUTO_TEST_CASE(a_port_with_no_rs485_mode_names_the_cure) {
    const Folder folder;
    const Result<Pty> pty = Pty::create(folder / "port");
    CHECK_CONTAINS(open_serial({.path = folder / "port", .rs485 = true}).error().text,
                   "leave rs485 out");
}
