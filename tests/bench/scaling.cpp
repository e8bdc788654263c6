// The daemon's processor time with 400 and with 4000 monitored inputs.

#include "proto/modbus/frame.h"
#include "tests/bench/bench.h"
#include "tests/support/can_bus.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// `keys` gives a channel's keys, and `stir` lets a tenth of a second pass.
double processor_time(
    const std::string& device, unsigned count, auto keys,
    const std::function<void()>& stir = [] { let_pass(100ms); }) {
    std::string config = "[device.d]\n" + device + '\n';
    for (unsigned number = 0; number < count; ++number)
        config += fmt::format("[channel.{}]\ndevice = 'd'\n{}\n", number, keys(number));
    const Daemon daemon(config);
    Client client(daemon);
    wait_until(
        [&] {
            stir();
            return test::count(client.ask("I"), "\n") + 1 == count;
        },
        "every input");
    client.ask("A");
    client.send("L\n");
    clockid_t clock{};
    clock_getcpuclockid(daemon.process->pid(), &clock);
    const auto seconds = [&](int tenths) {
        while (tenths-- > 0)
            stir();
        timespec used{};
        clock_gettime(clock, &used);
        return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
    };
    const double before = seconds(5);
    return seconds(20) - before;
}

void scale(std::string_view driver, const std::function<double(unsigned count)>& time_with) {
    const double few = time_with(400);
    const double many = time_with(4000);
    row(fmt::format("CPU from 400 to 4000 monitored channels, `{}`", driver), "≤ 12 ×",
        many <= 12 * few,
        fmt::format("{:.1f} × ({:.2f} against {:.2f} %)", many / few, many * 50, few * 50));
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

} // namespace

BOOST_AUTO_TEST_SUITE(scaling)

BOOST_AUTO_TEST_CASE(on_sim) {
    scale("sim", [](unsigned count) {
        return processor_time("driver = 'sim'", count, [](unsigned) {
            return "direction = 'input'\nwave = 'square'\nperiod = '500ms'";
        });
    });
}

BOOST_AUTO_TEST_CASE(on_modbus) {
    scale("modbus", [](unsigned count) {
        const ModbusZeros server;
        return processor_time("driver = 'modbus'\npoll = '100ms'\ntcp = '" + server.at.text() + "'",
                              count, [](unsigned i) {
                                  return fmt::format("unit = {}\ntable = 'input'\naddress = {}",
                                                     1 + i / 40, i % 40);
                              });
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
        return processor_time("driver = 'can'\ninterface = 'vcan0'", count, keys, [&] {
            for (uint32_t id = 0; id < count / 8; ++id)
                peer.send(can::Frame{.id = id, .length = 8});
            let_pass(100ms);
        });
    });
}

BOOST_AUTO_TEST_SUITE_END()
