#include <atomic>
#include <thread>

#include <fcntl.h>
#include <sys/prctl.h>
#include <termios.h>

#include "hal/emulators/rioc/unit.h"
#include "hal/emulators/turag.h"
#include "tests/bench/bench.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

constexpr std::string_view target = "≥ 90 % of the wire";

// Counts the replies that carry a device's inputs.
struct CountingLine : turag::Emulator {
    using Emulator::Emulator;
    static constexpr size_t reply_size = 10;

    Time advance(Time time, std::vector<uint8_t>& out) override {
        const Time next = Emulator::advance(time, out);
        polls += out.size() == reply_size;
        return next;
    }

    size_t polls = 0;
};

// In percent. `count` grows by one with each exchange, which takes `bits` on the wire.
double share_of_wire(unsigned baud, unsigned bits, auto count) {
    let_pass(200ms);
    const size_t before = count();
    const Time start = now();
    let_pass(1s);
    return 100 * (static_cast<double>(count() - before) * bits / baud) /
           std::chrono::duration<double>(now() - start).count();
}

// The least that a master can do: ask, read the reply, and keep the gap.
void poll_barely(const std::string& path, unsigned baud, const std::atomic<bool>& running) {
    prctl(PR_SET_TIMERSLACK, 1);
    const Fd port(open(path.c_str(), O_RDWR | O_NOCTTY));
    const timespec gap = to_timespec(Duration(1s) * turag::idle_bits / baud);
    constexpr uint8_t request[] = {0x01, 0xff, 0x51};
    uint8_t reply[CountingLine::reply_size];
    while (running && write(port.get(), request, sizeof request) > 0) {
        for (ssize_t got = 0, size = 1; got < std::ssize(reply) && size > 0; got += size)
            size = read(port.get(), reply, sizeof reply);
        nanosleep(&gap, nullptr);
    }
}

// The same for RIOC: keep so many requests in flight, and count the replies.
void write_barely(const std::string& path, unsigned in_flight, std::atomic<size_t>& replies) {
    const Fd port(open(path.c_str(), O_RDWR | O_NOCTTY));
    tcflush(port.get(), TCIFLUSH); // the unit's start message
    const rioc::Frame request = rioc::encode({.destination = 1, .data = rioc::version_request});
    rioc::Frame reply;
    for (unsigned sent = 1; write(port.get(), request.data(), request.size()) > 0; ++sent) {
        for (ssize_t got = 0, size = 1; sent >= in_flight && got < std::ssize(reply); got += size)
            if ((size = read(port.get(), reply.data(), reply.size() - got)) <= 0)
                return;
        ++replies;
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(turag_polls) {
    for (const unsigned baud : {115200, 500000}) {
        const Folder folder;
        CountingLine devices(baud);
        std::string table = fmt::format(
            "[device.bus]\ndriver = 'turag'\nserial = '{}'\nbaud = {}\npoll = '100us'\n",
            folder / "port", baud);
        for (const uint8_t address : {1, 2}) {
            devices.add({.address = address});
            table += fmt::format(
                "[channel.{0}]\ndevice = 'bus'\naddress = {0}\ntype = 'digital_in'\nindex = 0\n",
                address);
        }
        std::optional<EmulatedLine> line;
        const auto plug = [&] {
            line.emplace(std::move(*Pty::create(folder / "port")), devices, baud);
        };
        // A request of 3 bytes and its reply, each with the idle gap.
        const unsigned bits = 10 * (3 + CountingLine::reply_size) + 2 * turag::idle_bits;
        const auto polls = [&] { return devices.polls; };

        plug();
        std::atomic<bool> running = true;
        std::thread master([&] { poll_barely(folder / "port", baud, running); });
        const double bare = share_of_wire(baud, bits, polls);
        running = false;
        plug(); // which ends the master's read
        master.join();

        const Daemon daemon(table);
        Client client(daemon);
        client.wait_for_value(2, 0);
        client.listen({1, 2});
        const double share = share_of_wire(baud, bits, polls);
        row(fmt::format("TURAG polls of two devices, {} baud", baud),
            "within 4 points of a bare loop", share >= bare - 4,
            fmt::format("{:.0f} % (a bare loop: {:.0f} %)", share, bare));
    }
}

BOOST_AUTO_TEST_CASE(rioc_writes) {
    constexpr unsigned baud = 115200;
    // A client waits for each reply, so alone it has a frame on one wire at a time.
    for (const auto& [count, frames] : {std::pair{1U, 2U}, {4, 1}}) {
        const Folder folder;
        rioc::EmulatedUnit unit;
        const unsigned bits = 10 * sizeof(rioc::Frame) * frames;
        std::optional<EmulatedLine> line;
        line.emplace(std::move(*Pty::create(folder / "port")), unit, baud);
        let_pass(3s); // its boot
        std::atomic<size_t> replies = 0;
        std::thread master([&, count = count] { write_barely(folder / "port", count, replies); });
        const double bare = share_of_wire(baud, bits, [&] { return replies.load(); });
        line.emplace(std::move(*Pty::create(folder / "port")), unit, baud);
        master.join();

        std::string table =
            fmt::format("[device.bus]\ndriver = 'rioc'\nserial = '{}'\n", folder / "port");
        for (unsigned number = 0; number < count; ++number)
            table += fmt::format("[channel.{}]\ndevice = 'bus'\nobject = 'digital_out'\npin = {}\n",
                                 number, number + 2);
        const Daemon daemon(table);
        std::deque<Client> clients;
        for (unsigned number = 0; number < count; ++number)
            clients.emplace_back(daemon).wait_for_value(number, 0);
        for (unsigned number = 0; number < count; ++number) {
            std::string writes;
            for (unsigned i = 0; i < 1000; ++i)
                writes += fmt::format("O {} {}\n", number, i % 2);
            clients[number].send(writes);
        }
        const double share = share_of_wire(baud, bits, [&] {
            size_t acknowledged = 0;
            for (const Client& client : clients) {
                BOOST_REQUIRE(!contains(client.pending(), "E"));
                acknowledged += client.pending().size();
            }
            return acknowledged;
        });
        row(fmt::format("RIOC writes by {}, {} baud", count == 1 ? "one client" : "four clients",
                        baud),
            target, share >= 90, fmt::format("{:.0f} % (a bare loop: {:.0f} %)", share, bare));
    }
}
