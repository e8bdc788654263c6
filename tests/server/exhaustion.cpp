// Neither a file nor a log that nobody reads can stop the daemon.

#include <csignal>
#include <filesystem>

#include <sys/resource.h>

#include "tests/support/dio.h"
#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

std::string repeat(std::string_view text, size_t times) {
    std::string result;
    while (times--)
        result += text;
    return result;
}

// A coil that is on, beside which reloads add devices.
struct Crowded : Rig {
    Crowded() : Rig("tcp") {
        serve(coil, "10s");
        client->insist(0, 1);
    }

    void limit(decltype(RLIMIT_AS) resource, rlim_t most) const {
        const rlimit both{most, most};
        BOOST_REQUIRE(prlimit(daemon->process->pid(), resource, &both, nullptr) == 0);
    }

    void check_survives(unsigned devices) {
        std::string more;
        for (unsigned number = 1; number <= devices; ++number)
            more += fmt::format("[device.d{0}]\ndriver = 'modbus'\ntcp = '127.0.0.1:{1}'\n"
                                "[channel.{0}]\ndevice = 'd{0}'\ntable = 'input'\naddress = 0\n",
                                number, port_of(*mute));
        const bool is_reloaded = daemon->reload(config(coil + more, "10s"));
        BOOST_TEST_REQUIRE(is_reloaded, daemon->log());
        BOOST_TEST_REQUIRE(daemon->process->is_running());
        client->wait_for_fault(devices);
        BOOST_TEST(tell("get 1 c 0") == "1");
        Client(*daemon).set(0, 0);
        BOOST_TEST(tell("get 1 c 0") == "0");
        client->set(0, 1);
        BOOST_TEST(daemon->reload(config(coil, "10s")));
    }

    void check_stops() {
        BOOST_TEST(daemon->stop() == 0);
        BOOST_TEST(tell("get 1 c 0") == "0");
    }

    const std::string coil = channel(0, 1, "coil", 0, output);
    Result<Fd> mute = listen_tcp({"127.0.0.1"});
};

// Outputs that each log a line soon after every write.
struct Talkative {
    static constexpr unsigned outputs = 500;

    static std::string table() {
        std::string text = sim_device;
        for (unsigned number = 0; number < outputs; ++number)
            text += fmt::format("[channel.{0}]\nname = 'o{0:060}'\ndevice = 'sim'\n"
                                "direction = 'output'\nsafe_after = '1ms'\n",
                                number);
        return text;
    }

    // Each round logs more than 50 kB.
    void talk(unsigned rounds) {
        while (rounds--) {
            for (unsigned number = 0; number < outputs; ++number)
                client.send(fmt::format("O {} 1\n", number));
            client.take(outputs);
            client.wait_for_value(outputs - 1, 0);
        }
    }

    Daemon daemon{table()};
    Client client{daemon};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(more_devices_than_descriptors_are_down, Crowded) {
    limit(RLIMIT_NOFILE, 1024);
    check_survives(400);
    check_survives(1200);
    check_stops();
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__) // they reserve terabytes
BOOST_FIXTURE_TEST_CASE(more_devices_than_address_space_are_down, Crowded) {
    if (std::filesystem::read_symlink(fmt::format("/proc/{}/exe", daemon->process->pid()))
            .filename() != "vaiod")
        return; // the limit would fall on qemu-user
    limit(RLIMIT_AS, 400 << 20);
    check_survives(40);
    check_survives(400);
    check_stops();
}
#endif

BOOST_AUTO_TEST_CASE(deep_nesting_is_refused) {
    const std::string deep =
        "x = " + repeat("[\n{" + repeat("a.", 999) + "a = ", 120) + "1" + repeat("}]", 120);
    Daemon daemon(sim_device + sim_output(0));
    Client client(daemon);
    client.set(0, 1);
    BOOST_TEST_REQUIRE(contains(mistakes(deep), "nested"));
    BOOST_TEST(!daemon.reload(deep));
    BOOST_TEST(client.get(0) == 1U);
}

BOOST_AUTO_TEST_CASE(nesting_ends_at_16_and_comments_and_strings_are_free) {
    for (const size_t depth : {16, 17})
        for (const std::string& config :
             {"x = " + repeat("[", depth) + repeat("]", depth),
              "x = " + repeat("{a = ", depth) + "1" + repeat("}", depth),
              repeat("a.", depth - 1) + "a = 1", "[" + repeat("a.", depth - 1) + "a]"})
            BOOST_TEST(contains(mistakes(config), "nested") == (depth > 16), config);

    const std::string noise = repeat(".[{", 2000);
    BOOST_TEST(mistakes("# " + noise) == "");
    for (const char* quote : {"'", "\"", "'''", "\"\"\""})
        CHECK_CONTAINS(mistakes(fmt::format("x = {0}{1}{0}", quote, noise)), "before any heading");
}

BOOST_FIXTURE_TEST_CASE(a_log_that_nobody_reads_drops_lines_and_counts_them, Talkative) {
    daemon.process->errors->set_reading(false);
    talk(30);
    daemon.process->errors->set_reading(true);
    daemon.wait_for_log("Dropped ");
    BOOST_TEST(daemon.log().size() < 1300U << 10);
}

BOOST_FIXTURE_TEST_CASE(a_log_that_nobody_reads_does_not_hold_up_the_stop, Talkative) {
    daemon.process->errors->set_reading(false);
    talk(4);
    daemon.process->signal(SIGTERM);
    wait_until([&] { return !daemon.process->is_running(); }, "the daemon to end");
    daemon.process->errors->set_reading(true);
    BOOST_TEST(daemon.process->wait() == 0);
}
