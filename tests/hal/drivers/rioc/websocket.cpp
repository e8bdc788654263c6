// These tests run the built daemon as a client of a bridge that uses Python's websockets.

#include <net/if.h>
#include <netinet/in.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <fmt/core.h>

#include "hal/io/tcp.h"
#include "tests/support/daemon.h"
#include "tests/support/rioc.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::string device(std::string_view url, std::string_view keys = "") {
    return fmt::format("[device.pc]\ndriver = 'rioc'\nwebsocket = '{}'\n{}\n", url, keys);
}

const std::string table = "[channel.0]\ndevice = 'pc'\nobject = 'digital_in'\npin = 2\n"
                          "[channel.1]\ndevice = 'pc'\nobject = 'pwm_out'\npin = 5\n";

struct Rig {
    void start_bridge(const std::string& pace, const std::string& port = "0") {
        bridge.emplace(std::vector<std::string>{"/usr/bin/python3",
                                                source_path("tests/support/rioc_bridge.py"),
                                                folder / "port", "--pace", pace, "--port", port});
        url = bridge->io->line();
    }

    void start(const std::string& config) {
        daemon.emplace(config);
        client.emplace(*daemon);
    }

    void plug() { units.plug_serial(folder / "port"); }
    size_t said(std::string_view line) const { return count(bridge->io->pending(), line); }

    Folder folder;
    RiocUnits units;
    rioc::EmulatedUnit& unit = units.add();
    std::optional<Process> bridge;
    std::string url;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(serves_and_outlasts_the_bridge, Rig) {
    start_bridge("5");
    start(device(url, "pace = '5ms'\ntimeout = '20s'") + table);
    daemon->wait_for_log("the bridge has no serial port open");
    plug();
    client->wait_for_value(0, 1);
    client->wait_for_value(1, 0);
    client->set(1, 99);
    BOOST_TEST(unit.duty(5) == 99);
    BOOST_TEST(daemon->status("pc", "bridge_ports") == "1");

    Client listener(*daemon);
    listener.listen({0});
    for (int edge = 0; edge < 50; ++edge)
        units[1].set_input(2, edge % 2);
    for (int edge = 0; edge < 50; ++edge)
        BOOST_TEST_REQUIRE(listener.line() == fmt::format("0 {}", edge % 2));

    bridge.reset();
    CHECK_CONTAINS(client->wait_for_fault(0), url);
    BOOST_TEST(client->ask("O 1 7").starts_with("E 5"));
    units[1].press_reset();
    start_bridge("5", url.substr(url.rfind(':') + 1, url.rfind('/') - url.rfind(':') - 1));
    wait_until([&] { return unit.duty(5) == 99; }, "the output to be restored");
    for (const rioc::Message& request : units.requests)
        BOOST_TEST((request.type() != rioc::digital_out || request.parameter(0) != 7));
}

// Polls that come due far faster than the pace neither pile up in the bridge nor starve a write.
BOOST_FIXTURE_TEST_CASE(keeps_the_pace, Rig) {
    plug();
    start_bridge("20");
    std::string channels = table;
    for (unsigned pin = 8; pin < 14; ++pin)
        channels += fmt::format("[channel.{0}]\ndevice = 'pc'\nobject = 'digital_in'\npin = {0}\n"
                                "notify = false\n",
                                pin);
    const Time began = now();
    start(device(url, "pace = '30ms'\npoll = '1ms'\ntimeout = '20s'") + channels);
    Client listener(*daemon);
    client->wait_for_value(13, 1);
    listener.listen({8, 9, 10, 11, 12, 13});
    for (unsigned duty = 1; duty <= 10; ++duty)
        client->set(1, duty);
    units[1].set_input(13, false);
    listener.wait_for("13 0");
    BOOST_TEST(std::ssize(units.requests) <= (now() - began) / 30ms + 1);
    BOOST_TEST(said("queue 6") == 0U); // Four requests and the sign-in may be queued.
    BOOST_TEST(said("client") == 1U);
}

BOOST_FIXTURE_TEST_CASE(connects_again_to_find_a_replugged_unit, Rig) {
    plug();
    start_bridge("0");
    start(device(url, "pace = '0s'\ntimeout = '300ms'\nboot_time = '0s'") + table);
    client->wait_for_value(0, 1);
    units.unplug();
    CHECK_CONTAINS(client->wait_for_fault(0), "unit 1");
    plug();
    client->wait_for_value(0, 1);
    BOOST_TEST(said("client") >= 2U);
    BOOST_TEST(daemon->status("pc", "faults") == "0");
}

BOOST_AUTO_TEST_CASE(tells_when_the_server_is_no_bridge) {
    const Fd server(socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    auto* any = reinterpret_cast<sockaddr*>(&address);
    BOOST_TEST_REQUIRE((!bind(server.get(), any, size) && !getsockname(server.get(), any, &size)));
    Daemon daemon(device(fmt::format("ws://127.0.0.1:{}/x", ntohs(address.sin_port))) + table);
    daemon.wait_for_log("check the port, and that the server runs");
    listen(server.get(), 1);

    Client client(daemon);
    for (const auto& [answer, error] :
         {std::pair{"HTTP/1.1 404 Not Found\r\n\r\n", "404 Not Found"},
          {"HTTP/1.1 101 OK\r\nSec-WebSocket-Accept: AAAA\r\n\r\n", "handshake is wrong"}}) {
        Fd accepted;
        wait_until([&] { return bool(accepted = Fd(accept(server.get(), nullptr, nullptr))); },
                   "a connection");
        Stream peer(std::move(accepted));
        BOOST_TEST(peer.line() == "GET /x HTTP/1.1\r");
        peer.send(answer);
        client.wait_for_reply("I 0", error);
    }
}

BOOST_AUTO_TEST_CASE(mistakes_say_what_would_be_right) {
    for (const char* url : {"pc:50000", "wss://pc/rioc", "ws://", "ws://pc:0/", "ws://pc/a b"})
        CHECK_CONTAINS(mistakes(device(url) + table), "a URL such as");
    BOOST_TEST(mistakes(device("WS://[::1]:50000") + table) == "");
    CHECK_CONTAINS(mistakes(device("ws://pc", "baud = 9600") + table), "baud is for a serial");
    CHECK_CONTAINS(mistakes(device("ws://pc", "timeout = '60ms'") + table), "twice the pace");
    BOOST_TEST(count(mistakes(device("ws://pc", "timeout = 1") + table), "timeout is") == 1U);
}

BOOST_AUTO_TEST_CASE(endpoints_are_a_host_and_a_port) {
    for (const char* text : {"plc-1.local:502", "10.0.0.7:65535", "[fe80::1%eth0]:1"})
        BOOST_TEST(parse_endpoint(text).value().text() == text);
    BOOST_TEST(parse_endpoint("[::1]", 502).value().host == "::1");
    BOOST_TEST(parse_endpoint("plc", 502).value().port == 502);
    for (const char* text : {"", "plc", ":1", "plc:", "plc:0", "plc:65536", "plc:-1", "::1:502",
                             "[::1]", "[]:1", "[f4%eth0]:5", "[::1:1", "a b:1", "tcp://plc:1"})
        BOOST_TEST(!parse_endpoint(text), text);
}

// This test comes last, since the program stays in the network namespace that it makes here.
BOOST_FIXTURE_TEST_CASE(a_write_that_fails_in_an_outage_does_not_arrive_after_it, Rig) {
    if (unshare(CLONE_NEWNET) < 0) {
        std::puts("Skipped the outage, which needs the right to make a network namespace");
        return;
    }
    const auto set_network = [](bool up) {
        ifreq loopback{.ifr_ifrn = {"lo"}};
        loopback.ifr_flags = up ? IFF_UP : 0;
        const Fd any(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
        BOOST_TEST_REQUIRE(ioctl(any.get(), SIOCSIFFLAGS, &loopback) == 0);
    };
    set_network(true);
    plug();
    start_bridge("0");
    start(device(url, "pace = '0s'\ntimeout = '800ms'\npoll = '1000s'") + table);
    client->wait_for_value(0, 1);
    client->wait_for_value(1, 0);

    set_network(false);
    BOOST_TEST(client->ask("O 1 7").starts_with("E 5"));
    set_network(true);
    client->wait_for_value(1, 0);
    client->wait_for_value(0, 1);
    for (const rioc::Message& request : units.requests)
        BOOST_TEST((request.type() != rioc::digital_out || request.parameter(0) != 7));
}
