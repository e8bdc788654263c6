#include <fmt/core.h>

#include "tests/support/cable.h"
#include "tests/support/conformance.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

// pymodbus is slow to start, so one server lasts for a suite.
std::optional<Process> server;
std::string route;

struct Server {
    explicit Server(const char* mode) {
        server.emplace(std::vector<std::string>{
            "/usr/bin/python3", source_path("tests/support/modbus_server.py"), mode});
        route = server->io->line();
    }
    ~Server() { server.reset(); }
};

std::string tell(const std::string& command) {
    server->io->send(command + '\n');
    return server->io->line();
}

struct Modbus : Rig {
    Modbus() {
        tell("restart 1");
        keys.device =
            "driver = 'modbus'\n" + cable.key() + (cable.is_tcp() ? "" : "baud = 115200\n");
        keys.changed_device = keys.device + "poll = '30ms'";
        keys.output = "table = 'coil'\naddress = 0\ndirection = 'output'";
        keys.input = "table = 'discrete'\naddress = 0";
        keys.spare_output = "table = 'coil'\naddress = 8\ndirection = 'output'";
        keys.spare_input = "table = 'input'\naddress = 0";
        keys.slave = "unit = 1";
    }

    uint32_t output() override { return std::stoul(tell("get 1 c 0")); }
    void set_input(bool level) override { tell(fmt::format("set 1 d 0 {:d}", level)); }
    void plug(bool plugged) override { cable.plug(plugged); }
    void mute(bool muted) override { cable.muted = muted; }
    void restart() override {
        if (cable.carries())
            wait_for_read_back();
        tell("set 1 c 0 0");
    }

    // As the manual says, a value that is lost before its first read-back is not restored.
    static void wait_for_read_back() {
        tell("requests");
        std::string requests;
        wait_until(
            [&] {
                let_pass(10ms);
                requests += tell("requests");
                if (const size_t write = requests.rfind("<1 5 "); write != std::string::npos)
                    requests.erase(0, write + 1);
                return count(requests, "<1 1 ") >= 2;
            },
            "the coil to be read back");
    }

    Cable cable{route};
};

} // namespace

BOOST_AUTO_TEST_SUITE(tcp, *boost::unit_test::fixture<Server>(+"tcp"))
CONFORMANCE(modbus_tcp, everything, Modbus);
BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(rtu, *boost::unit_test::fixture<Server>(+"rtu"))
CONFORMANCE(modbus_rtu, everything, Modbus);
BOOST_AUTO_TEST_SUITE_END()
