#include "tests/bench/scaling.h"
#include "proto/modbus/frame.h"
#include "tests/support/can_bus.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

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
