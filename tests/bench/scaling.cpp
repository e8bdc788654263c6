// The daemon's processor time with 400 and with 4000 monitored inputs.

#include <deque>

#include <sys/resource.h>

#include "hal/emulators/rioc/unit.h"
#include "hal/emulators/turag.h"
#include "proto/modbus/frame.h"
#include "tests/bench/bench.h"
#include "tests/support/can_bus.h"
#include "tests/support/dio.h"
#include "tests/support/i2c_chips.h"
#include "tests/support/rio3.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

double seconds_on(clockid_t clock) {
    timespec used{};
    clock_gettime(clock, &used);
    return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
}

// The daemon's share of the processor. The devices divide the channels among them, `keys` gives a
// channel's keys, and `stir` is called ten times a second.
double processor_share(
    const std::vector<std::string>& devices, unsigned count,
    const std::function<std::string(unsigned)>& keys, const std::function<void()>& stir = [] {}) {
    // With priority it takes each event at once, so that no size gains from batches.
    std::string config = "[server]\nrealtime_priority = 50\n";
    for (size_t index = 0; index < devices.size(); ++index)
        config += fmt::format("[device.d{}]\n{}\n", index, devices[index]);
    for (unsigned number = 0; number < count; ++number)
        config += fmt::format("[channel.{}]\ndevice = 'd{}'\n{}\n", number,
                              number * devices.size() / count, keys(number));
    const Daemon daemon(config);
    Client client(daemon);
    const auto run = [&](int tenths) {
        for (Time end = now(); tenths-- > 0; let_pass((end += 100ms) - now()))
            stir();
    };
    wait_until([&] { return run(1), test::count(client.ask("I"), "\n") + 1 == count; },
               "every input");
    client.ask("A");
    client.send("L\n");
    run(10);

    clockid_t clock{};
    clock_getcpuclockid(daemon.process->pid(), &clock);
    const double own = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    const double before = seconds_on(clock);
    run(20);
    const double used = seconds_on(clock) - before;
    BOOST_TEST(used + seconds_on(CLOCK_PROCESS_CPUTIME_ID) - own < 1.8,
               "the processor was full, so the daemon did less than its work");
    return used / 2;
}

void scale(std::string_view driver, const std::function<double(unsigned count)>& share_with) {
    const double few = share_with(400);
    const double many = share_with(4000);
    row(fmt::format("CPU from 400 to 4000 monitored channels, `{}`", driver), "≤ 12 ×",
        many <= 12 * few,
        fmt::format("{:.1f} × ({:.2f} against {:.2f} %)", many / few, many * 100, few * 100));
}

// Answers every read with zeros.
class ModbusZeros {
public:
    Endpoint at{"127.0.0.1", free_port()};

private:
    void answer() {
        uint8_t packet[12];
        if (read(client_.get(), packet, sizeof packet) != sizeof packet)
            return reading_.reset();
        modbus::Frame reply(packet + modbus::tcp_header_size, std::end(packet));
        reply.resize(modbus::reply_size(reply));
        std::fill(reply.begin() + 2, reply.end(), 0);
        reply[2] = static_cast<uint8_t>(reply.size() - 3);
        reply = modbus::with_tcp_header(reply, load_be(Bytes(packet, 2)));
        BOOST_REQUIRE(write(client_.get(), reply.data(), reply.size()) > 0);
    }

    Result<Fd> listener_ = listen_tcp(at);
    Fd client_;
    std::optional<Poll> reading_;
    Poll accepting_{listener_->get(), [this](unsigned) {
                        client_ = Fd(accept(listener_->get(), nullptr, nullptr));
                        reading_.emplace(client_.get(), [this](unsigned) { answer(); });
                    }};
};

// Units that each get only their own frames, or they would take the whole processor.
class RiocCrowd : public Firmware {
public:
    explicit RiocCrowd(unsigned size) : due_(size) {
        while (units_.size() < size)
            units_.emplace_back(units_.size() + 1, rioc::mega);
    }

    void receive(Bytes bytes, Time when) override {
        for (const uint8_t byte : bytes) {
            if (const auto request = decoder_.push(byte)) {
                units_.at(request->destination - 1).receive(rioc::encode(*request), when);
                due_[request->destination - 1] = when;
            }
        }
    }

    Time advance(Time time, std::vector<uint8_t>& out) override {
        for (size_t index = 0; index < units_.size(); ++index)
            if (due_[index] <= time)
                due_[index] = units_[index].advance(time, out);
        return std::ranges::min(due_);
    }

private:
    rioc::Decoder decoder_;
    std::deque<rioc::EmulatedUnit> units_;
    std::vector<Time> due_;
};

} // namespace

BOOST_AUTO_TEST_SUITE(scaling)

BOOST_AUTO_TEST_CASE(on_sim) {
    scale("sim", [](unsigned count) {
        return processor_share({"driver = 'sim'"}, count, [](unsigned) {
            return "direction = 'input'\nwave = 'square'\nperiod = '500ms'";
        });
    });
}

BOOST_AUTO_TEST_CASE(on_gpio) {
    scale("gpio", [](unsigned count) {
        const rlimit two_for_a_line{10'000, 10'000};
        setrlimit(RLIMIT_NOFILE, &two_for_a_line);
        constexpr unsigned lines = 200;
        std::deque<GpioSim> chips;
        std::vector<std::string> devices;
        while (chips.size() < count / lines) {
            chips.emplace_back("soc", std::vector<std::string>(lines));
            devices.push_back("driver = 'gpio'\nchip = '" + chips.back().name() + "'");
        }
        const auto keys = [](unsigned i) {
            return fmt::format("direction = 'input'\nline = {}", i % lines);
        };
        unsigned tenth = 0;
        return processor_share(devices, count, keys, [&] {
            for (const GpioSim& chip : chips)
                for (unsigned line = tenth % 10; line < lines; line += 10)
                    chip.pull(line, tenth / 10 % 2 == 0);
            ++tenth;
        });
    });
}

BOOST_AUTO_TEST_CASE(on_iio) {
    scale("iio", [](unsigned count) {
        const DummyDac chip;
        return processor_share({"driver = 'iio'\nname = 'dac'\npoll = '200ms'"}, count,
                               [](unsigned) { return "attribute = 'in_voltage0'"; });
    });
}

BOOST_AUTO_TEST_CASE(on_can) {
    scale("can", [](unsigned count) {
        const Vcan vcan;
        CanPeer peer;
        const auto keys = [](unsigned i) {
            return fmt::format("direction = 'input'\nid = {}\nstart_bit = {}\nbits = 8", i / 8,
                               i % 8 * 8);
        };
        return processor_share({"driver = 'can'\ninterface = 'vcan0'"}, count, keys, [&] {
            for (uint32_t id = 0; id < count / 8; ++id)
                peer.send(can::Frame{.id = id, .length = 8});
        });
    });
}

BOOST_AUTO_TEST_CASE(on_modbus) {
    scale("modbus", [](unsigned count) {
        const ModbusZeros server;
        return processor_share(
            {"driver = 'modbus'\npoll = '100ms'\ntcp = '" + server.at.text() + "'"}, count,
            [](unsigned i) {
                return fmt::format("unit = {}\ntable = 'input'\naddress = {}", 1 + i / 40, i % 40);
            });
    });
}

BOOST_AUTO_TEST_CASE(on_rioc) {
    scale("rioc", [](unsigned count) {
        const Folder folder;
        RiocCrowd units(count / 50);
        const EmulatedLine line(std::move(*Pty::create(folder / "port")), units);
        return processor_share({"driver = 'rioc'\nboot_time = '0s'\ntimeout = '1s'\npoll = '1s'\n"
                                "serial = '" +
                                folder / "port" + "'"},
                               count, [](unsigned i) {
                                   return fmt::format("unit = {}\nobject = 'digital_in'\npin = {}",
                                                      1 + i / 50, 20 + i % 50);
                               });
    });
}

BOOST_AUTO_TEST_CASE(on_turag) {
    scale("turag", [](unsigned count) {
        constexpr unsigned baud = 500'000;
        const Folder folder;
        turag::Emulator devices(baud);
        for (unsigned address = 1; address <= count / 40; ++address)
            devices.add({.address = static_cast<uint8_t>(address), .uuid = address});
        const EmulatedLine line(std::move(*Pty::create(folder / "port")), devices, baud);
        return processor_share(
            {"driver = 'turag'\npoll = '250ms'\nserial = '" + folder / "port" + "'"}, count,
            [](unsigned i) {
                return fmt::format("address = {}\ntype = 'digital_in'\nindex = {}", 1 + i / 40,
                                   i % 4);
            });
    });
}

BOOST_AUTO_TEST_CASE(on_dio) {
    scale("dio", [](unsigned count) {
        std::deque<DioBox> boxes;
        std::vector<std::string> devices;
        while (boxes.size() < count / 40)
            devices.push_back("driver = 'dio'\npoll = '100ms'\n" +
                              boxes.emplace_back("tcp").keys());
        return processor_share(devices, count, [](unsigned i) {
            return fmt::format("direction = 'input'\npoint = {}", 1 + i % 3);
        });
    });
}

BOOST_AUTO_TEST_CASE(on_rio3) {
    scale("rio3", [](unsigned count) {
        const Rio3Module xdp32c(0x12fa, 4, 0);
        Rio3Rack rack(std::vector(count / 80, xdp32c));
        return processor_share({"driver = 'rio3'\npoll = '100ms'\n" + rack.listen()}, count,
                               [](unsigned i) {
                                   return fmt::format("direction = 'input'\nslot = {}\npoint = {}",
                                                      1 + i / 80, i % 32);
                               });
    });
}

BOOST_AUTO_TEST_SUITE_END()
