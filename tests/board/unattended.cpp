// What the kernel's devices see of a reload, of a crash, and of a port being opened and lost.

#include <csignal>

#include <fmt/core.h>
#include <linux/serial.h>
#include <sys/ioctl.h>

#include "hal/io/pty.h"
#include "hal/io/serial.h"
#include "hal/io/sysfs.h"
#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"
#include "tests/support/glitch_watch.h"
#include "tests/support/i2c_chips.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string staying = R"(
[device]
pins = { driver = "gpio", chip = "soc" }
expander = { driver = "gpio", chip = "0-0020" }
dimmer = { driver = "pwm", chip = "pca9685" }
bus = { driver = "can", interface = "vcan0" }

[channel]
0 = { device = "pins", direction = "input", line = 0, mode = "counter" }
1 = { device = "bus", direction = "input", id = 0x100, bits = 8 }
2 = { device = "pins", direction = "output", line = 1 }
3 = { device = "dimmer", index = 0, frequency = 200 }
4 = { device = "bus", direction = "output", id = 0x200, bits = 8, length = 1 }
)";

const std::string leaving = R"(
5 = { device = "expander", direction = "output", line = 7 }
6 = { device = "dimmer", index = 1, frequency = 200 }
7 = { device = "bus", direction = "output", id = 0x300, bits = 8, length = 1, safe = 9 }
)";

const std::string coming = R"(
5 = { device = "pins", direction = "input", line = 2 }
6 = { device = "bus", direction = "input", id = 0x101, bits = 8 }
)";

struct Pca9555 : I2cChip {
    Pca9555() : I2cChip("pca9555", 0x20) {}

    unsigned outputs() const { return read_byte(2); }
};

struct Board {
    // The daemon has every output on, and knows every input.
    Board() {
        for (unsigned channel = 2; channel < 8; ++channel) {
            const uint32_t value = channel == 3 || channel == 6 ? 32767 : 1;
            const std::string command = fmt::format("O {} {}", channel, value);
            wait_until([&] { return client.ask(command).empty(); }, command);
        }
        peer.wait_for("300#01");
        peer.send("100#00");
        client.wait_for_value(1, 0);
        BOOST_TEST(outputs() == "expander 128, pwm 2048 2048");
    }

    void edit(const std::string& config) const {
        write_file(daemon.file(), config + "[[listen]]\nunix = \"socket\"\n");
    }

    std::string outputs() const {
        return fmt::format("expander {}, pwm {} {}", expander.outputs(), dimmer.duty(0),
                           dimmer.duty(1));
    }

    GpioSim pins{"soc", {"", "", ""}};
    Pca9555 expander;
    Pca9685 dimmer;
    Vcan vcan;
    CanPeer peer;
    Daemon daemon{staying + leaving};
    Client client{daemon};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_reload_touches_only_what_changed, Board) {
    const GlitchWatch watch(pins, {0, 1}, dimmer.folder() + "/pwm0");
    Client pulses(daemon);
    Client frames(daemon);
    pulses.listen({0});
    frames.listen({1});
    Client(daemon).ask("Q"); // by its reply, both listen

    edit(staying + coming);
    for (unsigned count = 1; count <= 60; ++count) {
        if (count % 10 == 1)
            daemon.process->signal(SIGHUP);
        pins.pull(0, true);
        peer.send(fmt::format("100#{:02X}", count));
        BOOST_TEST_REQUIRE(pins.level(1));
        pins.pull(0, false);
        BOOST_TEST_REQUIRE(pulses.line() == fmt::format("0 {}", count));
        BOOST_TEST_REQUIRE(frames.line() == fmt::format("1 {}", count));
    }
    wait_until([&] { return client.ask("Q").ends_with("O 255\nI 1\nI 255"); }, "the new table");
    wait_until([&] { return outputs() == "expander 0, pwm 2048 0"; }, "the safe values");
    BOOST_TEST(peer.next() == "300#09");
    peer.send("101#07");
    client.wait_for_value(6, 7);
    client.wait_for_value(5, 0);

    BOOST_TEST(watch.is_quiet());
    client.set(4, 2);
    BOOST_TEST(peer.next() == "200#02");
}

BOOST_FIXTURE_TEST_CASE(after_a_crash_the_outputs_of_the_applied_file_are_made_safe, Board) {
    daemon.process->signal(SIGKILL);
    daemon.process->wait();
    edit("");
    BOOST_TEST(outputs() == "expander 128, pwm 2048 2048");

    const Outcome outcome = run({built_path("vaiod"), "--safe", "-c", daemon.file()});
    BOOST_TEST(outcome.status == 0, outcome.errors);
    BOOST_TEST(outputs() == "expander 0, pwm 0 0");
    peer.wait_for("300#09");
}

// An FTDI adapter's driver cuts its latency timer by this flag. The board's UART only keeps it.
BOOST_AUTO_TEST_CASE(a_serial_port_is_asked_for_low_latency) {
    const Result<Fd> port = open_serial({.path = "/dev/ttyS1"});
    BOOST_TEST_REQUIRE(!!port);
    serial_struct state{};
    BOOST_TEST_REQUIRE(ioctl(port->get(), TIOCGSERIAL, &state) == 0);
    BOOST_TEST((state.flags & ASYNC_LOW_LATENCY) != 0);
}

// Like a USB adapter, a pty cannot have its old name back while anyone holds that open.
BOOST_AUTO_TEST_CASE(a_dead_port_is_closed_so_that_its_name_is_free) {
    const Folder folder;
    std::optional<Pty> port(std::move(*Pty::create(folder / "port")));
    const std::string name = real_path(folder / "port");
    const Daemon daemon(fmt::format("[device.bus]\ndriver = 'turag'\nserial = '{}'\n"
                                    "[channel.0]\ndevice = 'bus'\nonline = true\n",
                                    name));
    Client client(daemon);
    client.wait_for_value(0, 1);
    port.reset();
    client.wait_for_value(0, 0);
    wait_until(
        [&] {
            port.reset();
            port.emplace(std::move(*Pty::create(folder / "port")));
            return real_path(folder / "port") == name;
        },
        "the old name");
    client.wait_for_value(0, 1);
}
