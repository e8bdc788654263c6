// One daemon with every kind of hardware in its table, and socat as its only client.

#include <fmt/core.h>

#include "hal/emulators/turag.h"
#include "proto/vaio.h"
#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"
#include "tests/support/gpio_sim.h"
#include "tests/support/i2c_chips.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// The time-outs allow for an emulator on a busy host.
constexpr std::string_view config = R"(
[device]
pins = {{ driver = "gpio" }}
dimmer = {{ driver = "pwm", chip = "pca9685" }}
adc = {{ driver = "iio", name = "ads1015", poll = "20ms" }}
signals = {{ driver = "can", interface = "can0", bitrate = 250000 }}
near = {{ driver = "rioc", serial = "{0}", timeout = "2s" }}
far = {{ driver = "rioc", can = "can0", bitrate = 250000, timeout = "2s" }}
rs485 = {{ driver = "turag", serial = "{1}", poll = "20ms", timeout = "2s" }}

[channel]
0 = {{ device = "pins", direction = "input", line = "BUTTON" }}
1 = {{ device = "adc", attribute = "in_voltage0" }}
2 = {{ device = "signals", direction = "input", id = 0x100, bits = 8 }}
3 = {{ device = "near", unit = 1, object = "digital_in", pin = 2 }}
4 = {{ device = "far", unit = 2, object = "digital_in", pin = 3 }}
5 = {{ device = "rs485", address = 1, type = "digital_in", index = 0 }}
6 = {{ device = "pins", direction = "output", line = "LAMP" }}
7 = {{ device = "dimmer", index = 0, frequency = 200 }}
8 = {{ device = "signals", direction = "output", id = 0x200, bits = 8, length = 1 }}
9 = {{ device = "near", unit = 1, object = "digital_out", pin = 7 }}
10 = {{ device = "far", unit = 2, object = "pwm_out", pin = 5 }}
11 = {{ device = "rs485", address = 1, type = "digital_out", index = 0 }}
)";

// CAN signals and a RIOC unit share one bus, with can1 at the far end.
struct Hardware {
    Hardware() {
        shell("ip link set can1 up type can bitrate 250000");
        near.add(1).set_input(2, false);
        near.plug_serial(folder / "uart");
        far.add(2).set_input(3, true);
        far.plug_can("can1");
        adc.set(1000);
    }
    ~Hardware() { run({"/bin/sh", "-c", "ip link set can0 down; ip link set can1 down"}); }

    Folder folder;
    GpioSim pins{"soc", {"BUTTON", "LAMP"}};
    Pca9685 dimmer;
    Ads1115 adc;
    RiocUnits near;
    RiocUnits far;
    turag::Emulator rs485;
    turag::EmulatedDevice& simple_io = rs485.add({});
    EmulatedLine rs485_line{std::move(*Pty::create(folder / "rs485")), rs485};
};

// Types at socat, as a user would.
struct Terminal {
    explicit Terminal(const Daemon& daemon)
        : socat({"socat", "-", "UNIX-CONNECT:" + daemon.socket()}) {
        BOOST_TEST_REQUIRE(socat.io->take(vaio::greeting.size()) == vaio::greeting);
    }

    // The reply's lines, each ended by a semicolon.
    std::string ask(const std::string& command) {
        socat.io->send(command + '\n');
        std::string reply;
        for (std::string line; !reply.starts_with("E ") && !(line = socat.io->line()).empty();)
            reply += line + ';';
        return reply;
    }

    Process socat;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(socat_reads_hears_and_writes_every_kind_of_channel, Hardware) {
    CanPeer node("can1");
    Daemon daemon(fmt::format(config, folder / "uart", folder / "rs485"));
    Terminal terminal(daemon);
    BOOST_TEST(terminal.ask("Q") ==
               "I 1;I 65535;I 255;I 1;I 1;I 1;O 1;O 65535;O 255;O 1;O 255;O 1;");

    node.wait_for("200#00"); // so the daemon has brought can0 up
    node.send("100#07");
    for (unsigned channel = 0; channel < 12; ++channel)
        wait_until([&] { return !terminal.ask(fmt::format("I {}", channel)).starts_with("E "); },
                   fmt::format("channel {}", channel));
    BOOST_TEST(terminal.ask("I") == "0 0;1 1000;2 7;3 0;4 1;5 0;");

    BOOST_TEST(terminal.ask("A") == "");
    Stream& events = *terminal.socat.io;
    events.send("L\n");
    pins.pull(0, true);
    BOOST_TEST(events.line() == "0 1");
    adc.set(2000);
    BOOST_TEST(events.line() == "1 2000");
    node.send("100#2A");
    BOOST_TEST(events.line() == "2 42");
    near[1].set_input(2, true);
    BOOST_TEST(events.line() == "3 1");
    far[2].set_input(3, false);
    BOOST_TEST(events.line() == "4 0");
    simple_io.set(turag::Type::digital_in, 0, 1);
    BOOST_TEST(events.line() == "5 1");
    BOOST_TEST(terminal.ask("S") == "");
    BOOST_TEST(terminal.ask("I") == "0 1;1 2000;2 42;3 1;4 0;5 1;");

    const auto outputs = [&] {
        return fmt::format("gpio {:d}, pwm {}, near {:d}, far {}, turag {}", pins.level(1),
                           dimmer.duty(0), near[1].level(7), far[2].duty(5),
                           simple_io.get(turag::Type::digital_out, 0));
    };
    const std::string at_rest = "gpio 0, pwm 0, near 0, far 0, turag 0";
    BOOST_TEST(outputs() == at_rest);
    for (const char* command : {"O 6 1", "O 7 32767", "O 8 171", "O 9 1", "O 10 200", "O 11 1"})
        BOOST_TEST(terminal.ask(command) == "", command);
    BOOST_TEST(outputs() == "gpio 1, pwm 2048, near 1, far 200, turag 1");
    node.wait_for("200#AB");

    BOOST_TEST(daemon.stop() == 0);
    BOOST_TEST(outputs() == at_rest);
    node.wait_for("200#00");
    BOOST_TEST(terminal.socat.wait() == 0);
}
