#include "hal/rioc/emulator.h"
#include "hal/turag/emulator.h"
#include "tests/bench/bench.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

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

// `count` grows by one with each exchange, which takes `bits` on the wire.
void report_share(const std::string& measure, unsigned baud, unsigned bits, auto count) {
    let_pass(200ms);
    const size_t before = count();
    const Time start = now();
    let_pass(1s);
    const double rate =
        static_cast<double>(count() - before) * 1e9 / static_cast<double>((now() - start) / 1ns);
    const double share = 100 * rate * bits / baud;
    row(fmt::format("{}, {} baud", measure, baud), "≥ 90 % of the wire", share >= 90,
        fmt::format("{:.0f} % ({:.0f} a second)", share, rate));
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
        const EmulatedLine line(std::move(*Pty::create(folder / "port")), devices, baud);
        const Daemon daemon(table);
        Client client(daemon);
        client.wait_for_value(2, 0);
        client.listen({1, 2});
        // A request of 3 bytes and its reply, each with the idle gap.
        report_share("TURAG polls of two devices", baud,
                     10 * (3 + CountingLine::reply_size) + 2 * turag::idle_bits,
                     [&] { return devices.polls; });
    }
}

BOOST_AUTO_TEST_CASE(rioc_writes) {
    constexpr unsigned baud = 115200;
    // A client waits for each reply, so alone it has a frame on one wire at a time.
    for (const auto& [count, frames] : {std::pair{1U, 2U}, {4, 1}}) {
        const Folder folder;
        rioc::EmulatedUnit unit;
        const EmulatedLine line(std::move(*Pty::create(folder / "port")), unit, baud);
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
        report_share(fmt::format("RIOC writes by {}", count == 1 ? "one client" : "four clients"),
                     baud, 10 * sizeof(rioc::Frame) * frames, [&] {
                         size_t acknowledged = 0;
                         for (const Client& client : clients) {
                             BOOST_REQUIRE(!contains(client.pending(), "E"));
                             acknowledged += client.pending().size();
                         }
                         return acknowledged;
                     });
    }
}
