// The built daemon on an emulated rack.

#include "tests/support/rio3.h"

#include <random>

#include <fcntl.h>
#include <fmt/core.h>

#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

using Frame = Rio3Rack::Frame;
using Cut = Rio3Rack::Cut;

const Rio3Module xdp8{0x1238, 1, 0}, xdp16{0x123f, 2, 0}, yr4{0x2744, 0, 1}, ytp8{0x2328, 0, 1},
    ytp16{0x226f, 0, 2}, ax4v{0x3424, 8, 0}, rtd4{0x3704, 8, 0}, ay4v{0x4424, 0, 8},
    pwm2{0x5442, 2, 5}, power{0x7511, 0, 0}, rs232{0x5211, 16, 16};

std::string channel(unsigned number, unsigned slot, unsigned point, std::string_view direction,
                    std::string_view keys = "") {
    return fmt::format(
        "[channel.{}]\ndevice = 'rack'\nslot = {}\npoint = {}\ndirection = '{}'\n{}\n", number,
        slot, point, direction, keys);
}

struct Bench {
    explicit Bench(std::vector<Rio3Module> modules, bool rtu = false)
        : rack(std::move(modules)), route(rtu ? rack.plug(folder / "line") : rack.listen()) {}

    void serve(const std::string& rest, std::string_view timeout = "10s") {
        daemon.emplace(fmt::format("[device.rack]\ndriver = 'rio3'\n{}poll = '2ms'\n"
                                   "timeout = '{}'\n{}",
                                   route, timeout, rest));
        client.emplace(*daemon);
    }
    std::string port(unsigned slot, std::string_view keys = "") const {
        return fmt::format("[port.p]\ndevice = 'rack'\nlink = '{}'\nslot = {}\n{}\n",
                           folder / "tty", slot, keys);
    }
    Fd open_port(unsigned slot) {
        wait_until([&] { return rack[slot].flushes > 0; }, "the first flush");
        return Fd(open((folder / "tty").c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    }

    Folder folder;
    Rio3Rack rack;
    std::string route;
    std::optional<Daemon> daemon;
    std::optional<Client> client;
};

std::string random_bytes(size_t size, std::mt19937& random) {
    std::string bytes(size, 0);
    std::ranges::generate(bytes, std::ref(random));
    return bytes;
}

// Sends `size` bytes each way at once through slot 2, and cuts one request in `odds`.
void cross(Bench& bench, size_t size, unsigned odds) {
    std::mt19937 random(4);
    const std::string out = random_bytes(size, random);
    const std::string in = random_bytes(size, random);
    Rio3Module& module = bench.rack[2];
    Stream tty(bench.open_port(2));
    size_t written = 0;
    size_t arrived = 0;
    unsigned cuts = 0;
    bench.rack.on_request = [&] {
        // The far end keeps to RTS.
        const std::string_view more =
            std::string_view(in).substr(arrived, 1024 - module.received.size());
        module.arrive(more);
        arrived += more.size();
        written += std::max<ssize_t>(
            write(tty.fd(), out.data() + written, std::min<size_t>(size - written, 256)), 0);
        if (random() % odds != 0)
            return Cut::none;
        return ++cuts % 2 != 0 ? Cut::before_request : Cut::before_reply;
    };
    for (size_t part = 1; part <= 10; ++part) {
        wait_until(
            [&] { return std::min(module.sent.size(), tty.pending().size()) >= size * part / 10; },
            "more bytes");
        bench.rack[1].inputs[0] = part % 2;
        bench.client->wait_for_value(0, part % 2);
    }
    bench.rack.on_request = [] { return Cut::none; };
    BOOST_TEST((module.sent == out));
    BOOST_TEST((tty.pending() == in));
    BOOST_TEST(cuts >= 5U);
    BOOST_TEST(bench.rack.parameter_writes == 0U);
}

} // namespace

BOOST_AUTO_TEST_CASE(channels_share_and_straddle_registers) {
    for (const bool rtu : {false, true}) {
        std::vector modules{xdp8, xdp16, ax4v, rtd4, yr4, ytp16, ay4v, power, pwm2};
        modules.resize(34, power);
        modules.push_back(ytp8);
        Bench bench(modules, rtu);
        Rio3Rack& rack = bench.rack;
        rack[2].inputs = {0x00, 0x80};
        rack[3].inputs = {0, 0, 0x34, 0x02, 0, 0, 0, 0};
        rack[4].inputs = {0xfe, 0xff, 0x00, 0x80, 0, 0, 0, 0};
        rack[5].outputs = {0x0a};
        rack[9].outputs = {0x78, 0x56, 0, 0, 0};
        bench.serve(channel(0, 2, 15, "input") + channel(1, 3, 1, "input", "type = 'analog'") +
                    channel(2, 4, 0, "input", "type = 'analog'\nsigned = true") +
                    channel(3, 4, 1, "input", "type = 'analog'") + channel(4, 6, 0, "output") +
                    channel(5, 6, 15, "output") + channel(6, 7, 1, "output", "type = 'analog'") +
                    channel(7, 9, 0, "output", "type = 'word'") +
                    channel(8, 9, 2, "output", "type = 'word'") + channel(9, 35, 7, "output") +
                    channel(10, 5, 4, "output") + channel(11, 36, 0, "input") +
                    channel(12, 1, 0, "output", "type = 'word'"));
        Client& client = *bench.client;
        client.wait_for_value(0, 1);
        BOOST_TEST(client.get(1) == 0x234U);
        BOOST_TEST(client.get(2) == 32766U);
        client.wait_for_reply("I 3", "the sensor is open");
        BOOST_TEST(client.get(7) == 0x5678U);
        rack[9].outputs[0] = 0x79;
        client.wait_for_value(7, 0x5679);
        rack[9].outputs[0] = 0x78;

        rack[6].outputs = {0x10, 0x01}; // by another master
        for (const unsigned number : {4, 5, 9})
            client.set(number, 1);
        client.set(6, 0xabc);
        client.set(8, 0x99);
        CHECK_CONTAINS(client.ask("O 8 256"), "only 8 bits");
        BOOST_TEST(rack[5].outputs == Frame{0x0a});
        BOOST_TEST(rack[6].outputs == (Frame{0x11, 0x81}));
        BOOST_TEST(rack[7].outputs == (Frame{0, 0, 0xbc, 0x0a, 0, 0, 0, 0}));
        BOOST_TEST(rack[9].outputs == (Frame{0x78, 0x56, 0, 0, 0x99}));
        BOOST_TEST(rack[35].outputs == Frame{0x80});
        client.wait_for_reply("I 10", "RIO3-YR4, which has no digital output 4");
        client.wait_for_reply("I 11", "the rack has 35 modules");
        client.wait_for_reply("I 12", "RIO3-XDP8, which has no word output 0");

        rack.status = 2;
        client.wait_for_reply("I 0", "a connection fault");
        rack.status = 0;
        client.wait_for_value(0, 1);
        client.wait_for_reply("I 3", "the sensor is open");
        BOOST_TEST(count(bench.daemon->log(), "the sensor is open") == 1U);
        BOOST_TEST(!contains(bench.daemon->log(), "channel 3: working again"));
        rack[4].inputs[3] = 0;
        client.wait_for_value(3, 0);
        bench.daemon->wait_for_log("channel 3: working again");
    }
}

BOOST_AUTO_TEST_CASE(a_rearranged_rack_gets_no_write_to_the_wrong_terminal) {
    for (const bool rtu : {false, true}) {
        Bench bench({ytp8, ytp8, yr4}, rtu);
        Rio3Rack& rack = bench.rack;
        bench.serve(channel(0, 1, 0, "output") + channel(1, 2, 1, "output", "initial = 1") +
                    channel(2, 3, 0, "output", "module = 'yr4'"));
        for (const unsigned number : {0, 2})
            bench.client->wait_for_value(number, 0);
        bench.client->set(2, 0);

        rack.restart({ay4v, ytp8, ytp8});
        BOOST_TEST(bench.client->ask("O 0 1").starts_with("E 5"));
        bench.client->wait_for_reply("I 0", "it holds RIO3-AY4V");
        bench.client->wait_for_reply("I 2", "it holds RIO3-YTP8, not RIO3-YR4");
        wait_until([&] { return rack[2].outputs[0] == 2; }, "the output in its new place");
        BOOST_TEST(rack[1].outputs == Frame(8));
        BOOST_TEST(rack[3].outputs == Frame(1));

        rack.restart({ay4v, ytp8, ytp8});
        wait_until([&] { return rack[2].outputs[0] == 2; }, "the output after a plain restart");
    }
}

BOOST_AUTO_TEST_CASE(the_watchdog_is_fed_and_outputs_return_after_it) {
    Bench bench({ytp8});
    Rio3Rack& rack = bench.rack;
    bench.serve("watchdog = '29.95s'\n" + channel(0, 1, 2, "output", "initial = 1"));
    wait_until([&] { return rack[1].outputs[0] == 4; }, "the output");
    BOOST_TEST(rack.watchdog == 300);
    wait_until([&, until = rack.requests + 12] { return rack.requests > until; }, "food");
    rack.expire_watchdog();
    wait_until([&] { return rack[1].outputs[0] == 4; }, "the output again");
    bench.daemon->wait_for_log("working again");
    BOOST_TEST(rack.expiries == 0);
}

// The channel that the rack lacks has it set up again and again, as a reload does.
BOOST_AUTO_TEST_CASE(a_megabyte_crosses_each_way_while_the_connection_is_cut) {
    Bench bench({{0x1428, 1, 1}, {0x5211, 63, 63}, ytp8});
    bench.rack[1].outputs = bench.rack[3].outputs = {0xa5};
    bench.serve(channel(0, 1, 0, "input") + channel(1, 9, 0, "input") + bench.port(2));
    cross(bench, 1 << 20, 1000);
    BOOST_TEST((bench.rack[1].outputs[0] == 0xa5 && bench.rack[3].outputs[0] == 0xa5));
}

BOOST_AUTO_TEST_CASE(bytes_cross_a_serial_line_that_loses_frames) {
    Bench bench({xdp8, rs232}, true);
    bench.serve(channel(0, 1, 0, "input") + bench.port(2), "100ms");
    cross(bench, 3000, 70);
}

BOOST_AUTO_TEST_CASE(a_port_sends_whole_frames_and_outlives_an_overrun) {
    Bench bench({rs232});
    Rio3Module& module = bench.rack[1];
    module.buffered = true;
    module.stored = module.received = "stale";
    bench.serve(bench.port(1, "buffered = true\npace = 115200\nparameters = [0x84, 16, 0, 0]"));
    Stream tty(bench.open_port(1));
    BOOST_TEST(module.parameters[0] == 0x1084);
    const std::string frame(200, 'x');
    tty.send(frame);
    wait_until([&] { return module.frames == 1; }, "the frame");
    BOOST_TEST(module.sent == frame);

    module.arrive(std::string(1025, '!'));
    bench.daemon->wait_for_log("Receive overrun");
    wait_until([&] { return !module.overrun; }, "the initialisation");
    module.arrive("fresh\n");
    BOOST_TEST(tty.line() == "fresh");
    BOOST_TEST(bench.daemon->status("rack", "overruns") == "1");

    Rio3Module restarted = rs232;
    restarted.buffered = true;
    restarted.parameters = module.parameters;
    bench.rack.restart({restarted});
    bench.daemon->wait_for_log("working again");
    tty.send("again");
    wait_until([&] { return bench.rack[1].sent == "again"; }, "the next frame");
    BOOST_TEST(bench.rack.parameter_writes == 1U);

    bench.rack.restart({ytp16});
    bench.daemon->wait_for_log("RIO3-YTP16T, which is no serial module");
}

BOOST_AUTO_TEST_CASE(a_scan_prints_a_valid_file) {
    Bench bench({xdp8, yr4, power, rtd4, ay4v, rs232, {0x5101, 4, 2}});
    const Outcome scan =
        run({built_path("vaioctl"), "scan", "rio3", "tcp=" + bench.rack.address()});
    BOOST_TEST(scan.status == 0);
    CHECK_CONTAINS(scan.output, "Slot 6: RIO3-RS232, 128 bits in, 128 bits out");
    CHECK_CONTAINS(scan.output, "module = 0x5101");
    BOOST_TEST(count(scan.output, "[channel.") == 23U);
    BOOST_TEST(mistakes(scan.output) == "");
}

BOOST_AUTO_TEST_CASE(mistakes_in_the_file) {
    const Bench bench({});
    const std::string found = mistakes(
        "[device.rack]\ndriver = 'rio3'\nserial = 'line'\nwatchdog = '100ms'\n" +
        channel(0, 1, 0, "output") + channel(1, 1, 0, "output", "module = 'YTP9'") + bench.port(1));
    for (const char* part : {"unit", "at least \"500ms\"", "output 0 of slot 1", "a module's name"})
        CHECK_CONTAINS(found, part);
    BOOST_TEST(count(found, "slot 1 on device rack") == 2U);
}
