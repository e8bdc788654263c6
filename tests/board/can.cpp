#include <csignal>

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/can/error.h>
#include <linux/tty.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// Channel 0 is 1 while the link works.
std::string device(std::string_view interface = "vcan0", std::string_view keys = "") {
    return fmt::format("[device.bus]\ndriver = 'can'\ninterface = '{}'\n{}\n"
                       "[channel.0]\ndevice = 'bus'\nonline = true\n",
                       interface, keys);
}

// The keys are separated by semicolons.
std::string channel(unsigned number, std::string_view direction, std::string keys) {
    for (char& letter : keys)
        letter = letter == ';' ? '\n' : letter;
    return fmt::format("[channel.{}]\ndevice = 'bus'\ndirection = '{}'\n{}\n", number, direction,
                       keys);
}

const std::string input = channel(1, "input", "id=0x100;bits=8");
const std::string two_outputs = channel(2, "output", "id=0x200;bits=8;length=2;initial=0x11") +
                                channel(3, "output", "id=0x200;start_bit=8;bits=8;initial=0x22");

const std::string repeated = channel(1, "output", "id=0x200;bits=8;length=1;safe=0;repeat='10ms'");

// A daemon whose link is up.
struct Served {
    explicit Served(const std::string& config) : daemon(config) { client.wait_for_value(0, 1); }

    void wait_for_count(std::string_view counter, std::string_view value) const {
        wait_until([&] { return daemon.status("bus", counter) == value; }, counter);
    }

    Daemon daemon;
    Client client{daemon};
};

struct VirtualBus {
    Vcan vcan;
    CanPeer peer;
};

// The kernel's driver for serial adapters, with the test as the adapter. Unlike the emulated
// controllers, this one can stall and go bus-off. Frames are text: "t20021122" is 200#1122.
struct Adapter {
    Adapter() {
        BOOST_TEST_REQUIRE(unlockpt(wire.fd()) == 0);
        tty = Fd(ioctl(wire.fd(), TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC));
        const int discipline = N_SLCAN;
        BOOST_TEST_REQUIRE(ioctl(tty.get(), TIOCSETD, &discipline) == 0);
        BOOST_TEST_REQUIRE(ioctl(tty.get(), SIOCGIFNAME, name) == 0);
        shell(fmt::format("ip link set {} up", name));
    }

    Stream wire{Fd(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC))};
    Fd tty;
    char name[16]{};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_mask_takes_a_frame_from_any_source, VirtualBus) {
    const std::string group = "id=0x0cf00400;extended=true;bits=8";
    Served bus(device() + channel(1, "input", group + ";id_mask=0x03ffff00") +
               channel(2, "input", group));
    bus.client.listen({1, 2});
    for (const char* frame : {"18F00417#01", "0CF00500#63", "0CF00400#02"})
        peer.send(frame);
    for (const char* event : {"1 1", "1 2", "2 2"})
        BOOST_TEST(bus.client.line() == event);
}

BOOST_FIXTURE_TEST_CASE(a_multiplexed_signal_is_on_its_own_page, VirtualBus) {
    const auto page = [](unsigned id, unsigned value) {
        return fmt::format("id={};start_bit=8;bits=8;length=2;multiplex={{bits=4,value={}}}", id,
                           value);
    };
    Served bus(device() + channel(1, "input", page(0x100, 0)) +
               channel(2, "input", page(0x100, 1)) + channel(3, "output", page(0x200, 1)) +
               channel(4, "output", page(0x200, 2)));
    bus.client.set(3, 0x33);
    bus.client.set(4, 0x44);
    peer.wait_for("200#0133");
    BOOST_TEST(peer.next() == "200#0244");
    bus.client.listen({1, 2});
    for (const char* frame : {"100#000A", "100#0163", "100#F00A", "100#000B"})
        peer.send(frame);
    for (const char* event : {"1 10", "2 99", "1 11"})
        BOOST_TEST(bus.client.line() == event);
}

BOOST_FIXTURE_TEST_CASE(fd_frames_come_and_go, VirtualBus) {
    shell("ip link set vcan0 down && ip link set vcan0 mtu 72 up");
    Served bus(device() + input + channel(2, "input", "id=0x100;start_bit=496;bits=16") +
               channel(3, "output", "id=0x200;start_bit=72;bits=8;bit_rate_switch=true"));
    peer.send("100##007" + std::string(122, '0') + "3412");
    bus.client.wait_for_value(2, 0x1234);
    BOOST_TEST(bus.client.get(1) == 7U);
    bus.client.set(3, 0xab);
    peer.wait_for("200##1000000000000000000AB0000");
}

BOOST_FIXTURE_TEST_CASE(an_fd_output_on_a_classic_link_fails_alone, VirtualBus) {
    shell("ip link set vcan0 down && ip link set vcan0 mtu 16 up");
    Served bus(device() + two_outputs + channel(1, "output", "id=0x300;bits=8;fd=true"));
    CHECK_CONTAINS(bus.client.ask("O 1 1"), "fd on");
    bus.client.set(2, 1);
    BOOST_TEST(bus.daemon.status("bus", "faults") == "0");
}

BOOST_FIXTURE_TEST_CASE(a_frame_that_is_too_short_says_so, VirtualBus) {
    Served bus(device() + channel(1, "input", "id=0x100;start_bit=16;bits=16;timeout='300ms'"));
    peer.send("100#0102");
    bus.client.wait_for_reply("I 1", "it came with 2 bytes, too short for the 4");
    peer.send("100#01020304");
    peer.send("100#01");
    bus.client.wait_for_reply("I 1", "it came with 1 bytes");
}

BOOST_FIXTURE_TEST_CASE(inputs_follow_their_frames, VirtualBus) {
    Served bus(device() + input +
               channel(2, "input", "id=0x100;start_bit=11;bits=12;byte_order='big';signed=true") +
               channel(3, "input", "id=0x100;extended=true;start_bit=32;bits=32"));
    CHECK_CONTAINS(bus.client.ask("I 1"), "No frame 0x100 has come on vcan0 yet");

    peer.send("100#07FFFE");
    bus.client.wait_for_value(1, 7);
    BOOST_TEST(bus.client.get(2) == 2048U - 2);
    CHECK_CONTAINS(bus.client.ask("I 3"), "E 5 ");
    peer.send("00000100#01020304FEFFFFFF");
    bus.client.wait_for_value(3, 0xfffffffe);
    BOOST_TEST(bus.client.get(1) == 7U);

    bus.client.listen({1});
    BOOST_TEST(Client(bus.daemon).get(0) == 1U);
    for (const char* frame : {"100#08FFFE", "100#08FFFE", "100#09FFFE", "100#08FFFE"})
        peer.send(frame);
    for (const char* event : {"1 8", "1 9", "1 8"})
        BOOST_TEST(bus.client.line() == event);
}

BOOST_FIXTURE_TEST_CASE(remote_short_and_foreign_frames_change_nothing, VirtualBus) {
    Served bus(device() + input + channel(2, "input", "id=0x100;start_bit=8;bits=8") +
               channel(3, "input", "id=0x300;bits=8;length=2"));
    for (const char* frame :
         {"100#0102", "300#0300", "101#FFFF", "00000100#FFFF", "100#R", "100#", "300#FF", "100#04"})
        peer.send(frame);
    bus.client.wait_for_value(1, 4);
    BOOST_TEST(bus.client.get(2) == 2U);
    BOOST_TEST(bus.client.get(3) == 3U);
    BOOST_TEST(bus.daemon.status("bus", "remote_frames") == "1");
    BOOST_TEST(bus.daemon.status("bus", "short_frames") == "3");
    BOOST_TEST(bus.daemon.status("bus", "frames_received") == "6"); // the kernel filters
}

BOOST_FIXTURE_TEST_CASE(more_ids_than_the_kernel_has_filters, VirtualBus) {
    std::string config = device();
    for (unsigned id = 1; id <= 600; ++id)
        config += channel(id, "input", fmt::format("id={};bits=8", id));
    Served bus(config);
    peer.send("7FF#01");
    for (uint32_t id : {1, 512, 513, 600}) {
        peer.send({.id = id, .length = 1, .data = {42}});
        bus.client.wait_for_value(id, 42);
    }
    BOOST_TEST(bus.daemon.status("bus", "frames_received") == "4");
}

BOOST_FIXTURE_TEST_CASE(a_silent_input_times_out, VirtualBus) {
    Served bus(device() + input + channel(2, "input", "id=0x100;bits=8;timeout='1s'"));
    bus.daemon.wait_for_log("No frame 0x100 has come on vcan0 for 1s");
    Timer sender([&] {
        peer.send("100#05");
        sender.start(20ms);
    });
    sender.start(0s);
    bus.client.wait_for_value(2, 5);
    let_pass(1500ms);
    BOOST_TEST(bus.daemon.status("bus", "timeouts") == "1");
    sender.stop();
    CHECK_CONTAINS(bus.client.wait_for_fault(2), "for 1s");
    BOOST_TEST(bus.client.get(1) == 5U);
    bus.daemon.stop();
    BOOST_TEST(count(bus.daemon.log(), "No frame") == 2U);
    BOOST_TEST(count(bus.daemon.log(), "working again") == 1U);
}

BOOST_FIXTURE_TEST_CASE(outputs_share_a_frame, VirtualBus) {
    Served bus(device() + two_outputs +
               channel(4, "output",
                       "id=0x1abcdef0;extended=true;start_bit=3;bits=12;byte_order='big';"
                       "signed=true;initial='keep'"));
    BOOST_TEST(peer.next() == "200#1122");
    bus.client.set(2, 0x33);
    BOOST_TEST(peer.next() == "200#3322");
    bus.client.set(3, 0x44);
    BOOST_TEST(peer.next() == "200#3344");
    bus.client.set(4, 2048 - 2);
    BOOST_TEST(peer.next() == "1ABCDEF0#0FFE000000000000");

    bus.client.send("O 2 1\nO 2 0\nO 2 1\n");
    for (const char* frame : {"200#0144", "200#0044", "200#0144"})
        BOOST_TEST(peer.next() == frame);
}

BOOST_FIXTURE_TEST_CASE(an_output_repeats_once_it_has_a_value, VirtualBus) {
    Served bus(device() +
               channel(1, "output", "id=0x200;bits=8;length=1;repeat='20ms';initial='keep'"));
    let_pass(100ms);
    BOOST_TEST(peer.pending() == 0U);
    bus.client.set(1, 1);
    for (int i = 0; i < 3; ++i)
        BOOST_TEST(peer.next() == "200#01");
    bus.client.set(1, 2);
    peer.wait_for("200#02");
    BOOST_TEST(peer.next() == "200#02");

    shell("ip link set vcan0 down");
    bus.client.wait_for_value(0, 0);
    while (peer.pending() > 0)
        peer.next();
    shell("ip link set vcan0 up");
    for (int i = 0; i < 3; ++i)
        BOOST_TEST(peer.next() == "200#02");
}

BOOST_FIXTURE_TEST_CASE(a_link_that_goes_down_and_returns, VirtualBus) {
    Served bus(device() + input + two_outputs);
    bus.client.set(2, 0x33);
    peer.wait_for("200#3322");
    peer.send("100#01");
    bus.client.wait_for_value(1, 1);

    shell("ip link set vcan0 down");
    CHECK_CONTAINS(bus.client.wait_for_fault(1), "bring it up");
    CHECK_CONTAINS(bus.client.ask("O 3 85"), "E 5 ");
    let_pass(300ms);
    shell("ip link set vcan0 up");
    BOOST_TEST(peer.next() == "200#3322");
    CHECK_CONTAINS(bus.client.ask("I 1"), "No frame 0x100");
    peer.send("100#02");
    bus.client.wait_for_value(1, 2);
    bus.daemon.stop();
    BOOST_TEST(count(bus.daemon.log(), "Could not") == 1U);
    BOOST_TEST(count(bus.daemon.log(), "working again") == 1U);
}

BOOST_AUTO_TEST_CASE(an_interface_that_is_absent_comes_and_goes) {
    Daemon daemon(device("vcan0", "bitrate = 500000") + input + two_outputs);
    Client client(daemon);
    for (int round = 0; round < 2; ++round) {
        client.wait_for_reply("I 1", "No such device; plug");
        BOOST_TEST(client.get(0) == 0U);
        shell("ip link add vcan0 type vcan"); // the daemon brings it up
        client.wait_for_value(0, 1);
        CanPeer peer;
        peer.send("100#07");
        client.wait_for_value(1, 7);
        client.set(3, 0x44);
        peer.wait_for("200#1144");
        shell("ip link delete vcan0");
    }
    client.wait_for_value(0, 0);
    daemon.stop();
    BOOST_TEST(count(daemon.log(), "bus: Could not use") == 3U);
    for (const char* noise : {"RTNETLINK", "data found", "Cannot find"})
        BOOST_TEST(!contains(daemon.log(), noise));
}

BOOST_AUTO_TEST_CASE(an_interface_of_another_kind) {
    const Daemon daemon(device("lo", "bitrate = 500000") + input);
    CHECK_CONTAINS(Client(daemon).wait_for_fault(1), "not a CAN interface");
}

BOOST_FIXTURE_TEST_CASE(error_frames_from_the_controller, VirtualBus) {
    Served bus(device() + channel(1, "input", "id=0x40;bits=8") + two_outputs);
    BOOST_TEST(peer.next() == "200#1122");
    peer.send_error(CAN_ERR_CRTL, CAN_ERR_CRTL_RX_OVERFLOW);
    bus.wait_for_count("overruns", "1");
    peer.send_error(CAN_ERR_BUSOFF); // which is 0x40
    bus.daemon.wait_for_log("bus-off; check the bit rate");
    BOOST_TEST(peer.next() == "200#1122");
    BOOST_TEST(bus.daemon.status("bus", "bus_offs") == "1");
    CHECK_CONTAINS(bus.client.ask("I 1"), "E 5 ");
}

BOOST_FIXTURE_TEST_CASE(frames_that_the_socket_drops_are_counted, VirtualBus) {
    Served bus(device() + input);
    const auto counted = [&] {
        return std::stoi(bus.daemon.status("bus", "frames_received")) +
               std::stoi(bus.daemon.status("bus", "frames_dropped"));
    };
    int sent = 0;
    bus.daemon.process->signal(SIGSTOP);
    for (; sent < 10000; ++sent)
        peer.send("100#01");
    bus.daemon.process->signal(SIGCONT);
    // The count comes with the next frame that fits.
    wait_until(
        [&] {
            peer.send("100#02");
            ++sent;
            return bus.client.ask("I 1") == "1 2";
        },
        "a frame after the flood");
    wait_until([&] { return counted() == sent; }, "every frame to be counted");
    BOOST_TEST(bus.daemon.status("bus", "frames_dropped") != "0");
}

BOOST_FIXTURE_TEST_CASE(a_controller_is_configured_and_carries_frames, RealBus) {
    for (const char* before : {"true", "ip link set can0 up type can bitrate 125000"}) {
        shell(fmt::format("ip link set can0 down && {}", before));
        Served bus(device("can0", "bitrate = 250000") + input + two_outputs);
        CHECK_CONTAINS(shell("ip -details link show can0"), "bitrate 250000");
        peer.wait_for("200#1122");
        peer.send("100#09");
        bus.client.wait_for_value(1, 9);
        BOOST_TEST(count(bus.daemon.log(), "\n") == 1U, bus.daemon.log());
    }
}

BOOST_FIXTURE_TEST_CASE(a_link_that_is_right_is_left_alone, RealBus) {
    shell("ip link set can0 up type can bitrate 250000 sample-point 0.75");
    const std::string changes = read_file("/sys/class/net/can0/carrier_changes");
    const Served bus(device("can0", "bitrate = 250000") + two_outputs);
    BOOST_TEST(peer.next() == "200#1122");
    CHECK_CONTAINS(shell("ip -details link show can0"), "sample-point 0.750");
    BOOST_TEST(read_file("/sys/class/net/can0/carrier_changes") == changes);
}

BOOST_FIXTURE_TEST_CASE(a_rate_that_the_controller_cannot_make_is_tried_once, RealBus) {
    Daemon daemon(device("can0", "bitrate = 1000") + input);
    CHECK_CONTAINS(Client(daemon).wait_for_fault(1), "cannot make that rate");
    let_pass(500ms);
    daemon.stop();
    BOOST_TEST(count(daemon.log(), "RTNETLINK") <= 1U);
}

BOOST_FIXTURE_TEST_CASE(without_privilege_the_log_says_what_to_do, RealBus) {
    const Folder folder;
    write_file(folder / "file",
               device("can0", "bitrate = 250000") + two_outputs + "[[listen]]\nunix = 'socket'\n");
    Process daemon({"/usr/bin/setpriv", "--bounding-set=-net_admin", built_path("vaiod"), "-c",
                    folder / "file"});
    daemon.errors->wait_for("give vaiod CAP_NET_ADMIN");
    shell("ip link set can0 up type can bitrate 250000");
    BOOST_TEST(peer.next() == "200#1122");
    daemon.errors->wait_for("working again");
    BOOST_TEST(count(daemon.errors->pending(), "\n") == 3U, daemon.errors->pending());
}

BOOST_FIXTURE_TEST_CASE(stalled_a_failed_write_is_dropped_from_the_kernel, RealBus) {
    Served bus(device("can0", "bitrate = 250000") + two_outputs +
               channel(4, "output", "id=0x300;bits=8;length=1;initial='keep'"));
    bus.client.set(2, 0x33);
    stall();
    CanPeer("can0").send("7FE#"); // takes up the controller
    CHECK_CONTAINS(bus.client.ask("O 4 1"), "no node has acknowledged");
    bus.daemon.wait_for_log("working again");
    BOOST_TEST(std::ranges::count(recover(), "300#01") == 0);
    bus.client.insist(4, 2);
}

BOOST_FIXTURE_TEST_CASE(stalled_no_frame_of_on_outlives_the_daemon, RealBus) {
    for (const bool crashes : {false, true}) {
        Served bus(device("can0", "bitrate = 250000") + repeated);
        bus.client.set(1, 1);
        const std::string changes = read_file("/sys/class/net/can0/carrier_changes");
        stall();
        CanPeer("can0").send("7FE#");
        bus.daemon.wait_for_log("Could not send");
        // What is stuck is still the right value.
        BOOST_TEST(read_file("/sys/class/net/can0/carrier_changes") == changes);
        bus.daemon.process->signal(crashes ? SIGKILL : SIGTERM);
        wait_until([&] { return bus.daemon.process->errors->ended(); }, "the daemon's end");
        bus.daemon.process->wait();
        if (crashes)
            BOOST_TEST(run({built_path("vaiod"), "--safe", "-c", bus.daemon.file()}).status != 0);
        BOOST_TEST(std::ranges::count(recover(), "200#01") == 0);
    }
}

BOOST_FIXTURE_TEST_CASE(stalled_on_a_link_of_others_the_safe_frame_is_the_last, RealBus) {
    shell("ip link set can0 up type can bitrate 250000");
    const std::string changes = read_file("/sys/class/net/can0/carrier_changes");
    for (const bool reloads : {false, true}) {
        Served bus(device("can0") + repeated);
        bus.client.set(1, 1);
        stall();
        CanPeer("can0").send("7FE#");
        bus.daemon.wait_for_log("Could not send");
        if (reloads)
            BOOST_TEST(bus.daemon.reload(device("can0")));
        else
            bus.daemon.stop();
        std::vector<std::string> frames = recover();
        std::erase(frames, "7FE#");
        BOOST_TEST(std::ranges::count(frames, "200#01") <= 1);
        BOOST_TEST((!frames.empty() && frames.back() == "200#00"));
    }
    BOOST_TEST(read_file("/sys/class/net/can0/carrier_changes") == changes);
}

BOOST_FIXTURE_TEST_CASE(an_output_that_a_reload_adds_is_confirmed, RealBus) {
    const std::string config = device("can0", "bitrate = 250000") + two_outputs;
    Served bus(config);
    BOOST_TEST(bus.daemon.reload(config + channel(4, "output", "id=0x300;bits=8;length=1")));
    bus.client.set(4, 1);
    peer.wait_for("300#01");
    BOOST_TEST(bus.daemon.status("bus", "frames_unsent") == "0");
}

BOOST_FIXTURE_TEST_CASE(a_write_that_the_driver_does_not_take_fails_and_is_undone, Adapter) {
    Served bus(device(name) + two_outputs);
    wire.wait_for("t20021122\r");
    wire.set_reading(false);
    unsigned taken = 0;
    std::string reply;
    while ((reply = bus.client.ask(fmt::format("O 2 {}", (taken + 1) % 256))).empty())
        ++taken;
    CHECK_CONTAINS(reply, "no node has acknowledged");

    wire.set_reading(true);
    bus.client.insist(3, 68);
    wire.wait_for(fmt::format("t2002{:02X}44\r", taken % 256));
    std::string frames = "t20021122\r";
    for (unsigned value = 1; value <= taken + 1; ++value)
        frames += fmt::format("t2002{:02X}22\r", value % 256);
    BOOST_TEST(contains(wire.pending(), frames + fmt::format("t2002{:02X}", taken % 256)));
    bus.daemon.wait_for_log("sending again");
}

BOOST_FIXTURE_TEST_CASE(a_controller_that_goes_bus_off_is_restarted, Adapter) {
    Served bus(device(name) + input + two_outputs);
    bus.client.set(2, 0x33);
    wire.wait_for("t20023322\r");
    wire.send("sb256256\r");
    bus.daemon.wait_for_log("bus-off");
    wait_until([&] { return count(wire.pending(), "t20023322\r") == 2; }, "the outputs");
    CHECK_CONTAINS(shell(fmt::format("ip -details link show {}", name)), "ERROR-ACTIVE");
    wire.send("t100107\r");
    bus.client.wait_for_value(1, 7);
}
