// The Debian package's life, from install to purge, on a test board that runs systemd and udev.
// The cases run in order, and each builds on the one before.

#include <csignal>
#include <iostream>

#include <fcntl.h>
#include <sys/file.h>

#include "proto/text.h"
#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"
#include "tests/support/glitch_watch.h"
#include "tests/support/i2c_chips.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

using Words = std::vector<std::string>;

const std::string file = "/etc/vaiod/vaiod.toml";

// The time-outs allow for an emulator on a busy host.
const std::string config = R"(
server = { realtime_priority = 10, lock_memory = true }
listen = [{ unix = "/run/va-ioserver.sock" }, { tcp = "localhost:1234" },
          { unix = "/run/vaiod/view.sock", group = "vaio", mode = "0660", read_only = true }]

[port]
gps = { device = "arduino", uart = 1, link = "/run/vaiod/gps" }

[device]
pins = { driver = "gpio" }
dimmer = { driver = "pwm", chip = "pca9685" }
adc = { driver = "iio", name = "0-0048" }
fast = { driver = "iio", name = "0-0049", buffered = true, sampling_frequency = 20, timeout = "20s" }
bus = { driver = "can", interface = "can0", bitrate = 250000 }
arduino = { driver = "rioc", serial = "/dev/arduino", timeout = "5s" }

[channel]
0 = { name = "button", device = "pins", direction = "input", line = "BUTTON" }
1 = { name = "lamp", device = "pins", direction = "output", line = "LAMP" }
2 = { name = "fan", device = "dimmer", index = 0, frequency = 200, initial = 16383 }
3 = { name = "level", device = "adc", attribute = "in_voltage0" }
4 = { name = "strain", device = "fast", attribute = "in_voltage0" }
5 = { name = "speed", device = "bus", direction = "input", id = 0x100, bits = 8 }
6 = { name = "belt", device = "bus", direction = "output", id = 0x200, bits = 8, length = 1 }
7 = { name = "gate", device = "arduino", unit = 1, object = "digital_out", pin = 7 }
)";

const std::string addition =
    "8 = { name = 'door', device = 'pins', direction = 'input', line = 'DOOR' }\n";

Words as(const std::string& user, Words command) {
    command.insert(command.begin(),
                   {"setpriv", "--reuid", user, "--regid", "users", "--init-groups"});
    return command;
}

Outcome vaioctl(Words arguments, const std::string& user = "operator1") {
    arguments.insert(arguments.begin(), "vaioctl");
    return run(as(user, arguments));
}

void set(const std::string& channel, const std::string& value) {
    wait_until(
        [&] {
            return vaioctl({"set", channel, value}).status == 0;
        },
        "a write to " + channel);
}

void wait_for_value(const std::string& channel, const std::string& value) {
    wait_until([&] { return trim(vaioctl({"get", channel}).output) == value; }, channel);
}

std::string property(const std::string& name) {
    return shell("systemctl show --value vaiod -p " + name);
}

void install() {
    shell("dpkg -i deb/vaiod_*.deb");
    BOOST_TEST_REQUIRE(property("ActiveState") == "active");
}

// All that the package could leave behind.
std::string system_state() {
    return shell(
        "cut -d: -f1,4 /etc/group /etc/passwd; systemctl list-units --all --plain 'vaio*';"
        "find /etc /run /var/lib /usr/bin /usr/lib/systemd /usr/lib/udev /dev /sys/devices "
        "-iname '*vaio*' -o -name 'va-*' -o -nogroup -o -nouser");
}

// Some of it is there at the install, and the rest is plugged in later.
struct Board {
    Board() {
        patience = 5min; // under emulation, dpkg can take over a minute
        recheck = 50ms;
        shell("rm -f /var/lib/man-db/auto-update"); // an index of all pages takes minutes here
        shell("useradd -N operator1; useradd -N visitor; ip link set can1 up type can bitrate "
              "250000");
        node.emplace("can1");
        arduino.add(1, rioc::full_mega);
        arduino.plug_serial("/dev/arduino");
        shell("chgrp dialout /dev/arduino; chmod 660 /dev/arduino"); // as udev leaves an adapter
        adc.set(1000);
        untouched = system_state();
    }

    GpioSim pins{"soc", {"BUTTON", "LAMP", "DOOR"}};
    Ads1115 adc;
    std::optional<Pca9685> dimmer;
    std::optional<Ads1115> fast;
    std::optional<CanPeer> node;
    RiocUnits arduino;
    std::string untouched;
};

std::optional<Board> board;

// After a failure, shows the journal and ends: the later cases would only wait in vain.
struct Journal {
    ~Journal() {
        if (has_passed())
            return;
        std::cerr << run({"journalctl", "-n60", "-o", "cat", "-u", "vaiod*"}).output;
        _exit(1);
    }
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(package, Journal,
                         *boost::unit_test::fixture([] { board.emplace(); }, [] { board.reset(); }))

BOOST_AUTO_TEST_CASE(installed_it_serves_its_group_and_drives_nothing) {
    install();
    BOOST_TEST(shell("systemctl is-enabled vaiod.service vaiod.socket") == "enabled\nenabled");
    CHECK_CONTAINS(property("StatusText"), "0 channels");
    shell("systemd-analyze security --threshold=30 vaiod");

    const Outcome refused = vaioctl({"list"}, "visitor");
    BOOST_TEST(refused.status != 0);
    CHECK_CONTAINS(refused.errors, "usually vaio");
    shell("usermod -aG vaio,dialout operator1");
    BOOST_TEST(vaioctl({"list"}).status == 0);
    CHECK_CONTAINS(vaioctl({"scan"}).output, "usually gpio");
    CHECK_CONTAINS(shell("vaioctl scan"), "LAMP");
}

BOOST_AUTO_TEST_CASE(a_member_drives_every_kind_of_channel_through_the_sandbox) {
    board->dimmer.emplace();
    board->fast.emplace(0x49).set(2000);
    write_file(file, config);
    shell("udevadm settle; systemctl reload vaiod");

    set("lamp", "1");
    BOOST_TEST(board->pins.level(1));
    board->pins.pull(0, true);
    wait_for_value("button", "1");
    set("fan", "32767");
    BOOST_TEST(board->dimmer->duty(0) == 2048U);
    wait_for_value("level", "1000");
    wait_for_value("strain", "2000");
    set("belt", "171");
    board->node->wait_for("200#AB");
    board->node->send("100#07");
    wait_for_value("speed", "7");
    set("gate", "1");
    BOOST_TEST(board->arduino[1].level(7));

    BOOST_TEST(run(as("operator1", {"tee", "/run/vaiod/gps"}), "hi").status == 0);
    wait_until([] { return board->arduino[1].uart(1).sent.size() == 2; }, "the port's bytes");
    BOOST_TEST(run(as("visitor", {"tee", "/run/vaiod/gps"}), "no").status != 0);
    for (const char* address : {"tcp://localhost:1234", "/run/vaiod/view.sock"})
        BOOST_TEST(vaioctl({"-s", address, "get", "lamp"}).output == "1\n");

    const std::string process = "/proc/" + property("MainPID");
    BOOST_TEST(shell("stat -c %U " + process + "/") == "vaiod");
    const std::string status = read_file(process + "/status");
    CHECK_CONTAINS(status, "CapBnd:\t0000000000001000\n");
    CHECK_CONTAINS(status, "Seccomp:\t2\n");
    BOOST_TEST(!contains(status, "VmLck:\t       0 kB"));
    CHECK_CONTAINS(shell("chrt -p " + property("MainPID")), "SCHED_FIFO");
    // On a slow board, a device can be at fault for a while, as until udev has run.
    BOOST_TEST(shell("journalctl -q -p warning -o cat -u vaiod |"
                     "sed -E '/^(channel|pins|dimmer|adc|fast|bus|arduino)/d'") == "");
}

BOOST_AUTO_TEST_CASE(a_reload_has_no_glitch_and_a_mistake_fails_it) {
    const GlitchWatch watch(board->pins, {0, 1}, board->dimmer->folder() + "/pwm0");
    Client listener(connect_to("/run/va-ioserver.sock"));
    listener.listen({0});

    write_file(file, config + "8 = { device = 'nothing' }\n");
    BOOST_TEST(run({"systemctl", "reload", "vaiod"}).status != 0);
    wait_until([] { return contains(shell("journalctl -p err -u vaiod"), "vaiod.toml:26: "); },
               "the mistake in the journal");
    write_file(file, config + "[port.closed]\ndevice = 'arduino'\nuart = 2\nlink = '/etc/pty'\n");
    shell("vaiod --check"); // only the sandbox refuses it
    BOOST_TEST(run({"systemctl", "reload", "vaiod"}).status != 0);
    write_file(file, config + addition);
    shell("systemctl reload vaiod");
    wait_for_value("door", "0");
    CHECK_CONTAINS(property("StatusText"), "9 channels");

    board->pins.pull(0, false);
    BOOST_TEST(listener.line() == "0 0");
    BOOST_TEST(watch.is_quiet());
    BOOST_TEST(board->pins.level(1));
    BOOST_TEST(board->arduino[1].level(7));
}

// The fan starts at a quarter, so only vaiod --safe can have set it to 0. The restart is held
// back meanwhile. A stopped daemon is the watchdog's to kill.
BOOST_AUTO_TEST_CASE(after_a_crash_or_a_hang_the_outputs_go_safe_and_the_service_returns) {
    shell("mkdir /run/systemd/system/vaiod.service.d; cd /run/systemd/system/vaiod.service.d;"
          "printf '[Service]\\nExecStartPre=+/usr/bin/flock /dev/null true\\n' >hold.conf;"
          "systemctl daemon-reload");
    for (const int signal : {SIGKILL, SIGSTOP}) {
        set("fan", "32767");
        set("gate", "1");
        Fd hold(open("/dev/null", O_RDONLY | O_CLOEXEC));
        BOOST_TEST_REQUIRE(flock(hold.get(), LOCK_EX) == 0);
        const std::string pid = property("MainPID");
        kill(std::stoi(pid), signal);
        wait_until([] { return board->dimmer->duty(0) == 0 && !board->arduino[1].level(7); },
                   "the safe values");
        hold = {};
        wait_for_value("fan", "16383");
        BOOST_TEST(board->dimmer->duty(0) == 1024U);
        BOOST_TEST(property("MainPID") != pid);
    }
    BOOST_TEST(property("NRestarts") == "2");
    shell("rm -r /run/systemd/system/vaiod.service.d; systemctl daemon-reload");
}

BOOST_AUTO_TEST_CASE(stopped_it_is_safe_and_a_client_starts_it) {
    shell("systemctl stop vaiod.service");
    BOOST_TEST(property("Result") == "success");
    BOOST_TEST(board->dimmer->duty(0) == 0U);
    wait_for_value("fan", "16383");
}

BOOST_AUTO_TEST_CASE(installing_again_keeps_the_file_and_restarts_the_service) {
    const std::string pid = property("MainPID");
    install();
    BOOST_TEST(property("MainPID") != pid);
    wait_for_value("door", "0");

    shell("dpkg --remove vaiod");
    BOOST_TEST(board->dimmer->duty(0) == 0U);
    install();
    BOOST_TEST(read_file(file) == config + addition);
    wait_for_value("fan", "16383");
}

BOOST_AUTO_TEST_CASE(the_page_and_the_bridge_run_in_their_sandboxes) {
    shell("dpkg -i deb/vaio-web_*.deb deb/vaio-mqtt_*.deb");
    const auto says = [](const char* command, const char* part) {
        wait_until([&] { return contains(run({"sh", "-c", command}).output, part); }, command);
    };
    says("curl -s http://127.0.0.1:8480/api/channels/lamp", R"("name":"lamp")");
    BOOST_TEST(run({"systemctl", "is-enabled", "vaio-mqtt"}).output == "disabled\n");
    {
        const Process broker({"/usr/sbin/mosquitto"});
        shell("systemctl start vaio-mqtt");
        says("mosquitto_sub -t 'vaio/+/status' -C 1 -W 5", "online");
    }
    shell("dpkg --purge vaio-web vaio-mqtt");
}

BOOST_AUTO_TEST_CASE(purging_leaves_nothing) {
    shell("gpasswd -d operator1 dialout; touch /etc/vaiod/password; dpkg --purge vaiod");
    BOOST_TEST(board->dimmer->duty(0) == 0U);
    BOOST_TEST(system_state() == board->untouched);
}

BOOST_AUTO_TEST_CASE(a_group_gpio_that_was_there_keeps_its_chips) {
    shell("groupadd --system gpio");
    install();
    shell("dpkg --purge vaiod");
    BOOST_TEST(shell("stat -c '%G %a' /dev/" + board->pins.name()) == "gpio 660");
}

BOOST_AUTO_TEST_SUITE_END()
