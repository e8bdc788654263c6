// What a stop and --safe write, in which order, and when they give up.

#include <csignal>
#include <filesystem>

#include <sys/socket.h>

#include "hal/io/paths.h"
#include "tests/support/modbus.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::pymodbus;

namespace {

// 128 coils from address 100, on channels from 0.
std::string coils(const std::string& keys = "") {
    std::string text;
    for (unsigned number = 0; number < 128; ++number)
        text += channel(number, 1, "coil", 100 + number, output + keys);
    return text;
}

struct Modbus : Rig {
    Modbus() : Rig("tcp") {}

    void wait_for_coils(uint32_t value) {
        for (unsigned number = 0; number < 128; ++number)
            client->wait_for_value(number, value);
    }
    void check_coils_are_off() {
        for (unsigned address = 100; address < 228; ++address)
            BOOST_TEST_REQUIRE(tell(fmt::format("get 1 c {}", address)) == "0", "coil " << address);
    }
    bool names(unsigned number) const {
        return contains(daemon->log(),
                        fmt::format("channel {}: Could not write the safe value", number));
    }
};

} // namespace

BOOST_FIXTURE_TEST_CASE(what_is_on_is_written_first_and_then_what_is_unknown, Modbus) {
    tell("hide 5");
    serve(coils() + channel(128, 1, "holding", 5, output + "safe = 0\ninitial = 'keep'") +
              channel(129, 1, "coil", 0, output),
          "10s");
    wait_for_coils(0);
    client->insist(129, 1);
    tell("pace 30");
    tell("requests");
    BOOST_TEST(daemon->stop() == 0);
    const std::string requests = tell("requests");
    BOOST_TEST(requests.find("<1 5 0 0>") < requests.find("<1 6 5 0>"), requests);
    BOOST_TEST(requests.find("<1 6 5 0>") < requests.find("<1 5 1"), requests);
    BOOST_TEST(tell("get 1 c 0") == "0");
}

BOOST_FIXTURE_TEST_CASE(a_slow_device_gets_all_its_values_and_systemd_waits, Modbus) {
    const Folder folder;
    const Fd notify(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const sockaddr_un address = socket_address(folder / "notify");
    BOOST_REQUIRE(bind(notify.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) ==
                  0);
    Stream notifications{Fd(dup(notify.get()))};
    setenv("NOTIFY_SOCKET", address.sun_path, 1);
    serve(coils("initial = 1"), "10s");
    unsetenv("NOTIFY_SOCKET");
    wait_for_coils(1);
    tell("pace 40");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(count(notifications.pending(), "EXTEND_TIMEOUT_USEC=") >= 3U);
    BOOST_TEST(!contains(daemon->log(), "Could not"));
    check_coils_are_off();
}

BOOST_FIXTURE_TEST_CASE(a_slow_device_gets_all_its_values_when_a_reload_removes_it, Modbus) {
    serve(coils("initial = 1"), "10s");
    wait_for_coils(1);
    tell("pace 30");
    BOOST_TEST(daemon->reload(""));
    check_coils_are_off();
}

BOOST_FIXTURE_TEST_CASE(a_slow_device_gets_all_its_values_after_a_crash, Modbus) {
    serve(coils("initial = 1"), "10s");
    wait_for_coils(1);
    daemon->process->signal(SIGKILL);
    daemon->process->wait();
    tell("pace 55");
    BOOST_TEST(run({built_path("vaiod"), "--safe", "-c", daemon->file()}).status == 0);
    check_coils_are_off();
}

BOOST_FIXTURE_TEST_CASE(silent_units_are_named_and_do_not_use_up_the_turn_of_another, Modbus) {
    const std::string keys = output + "verify = false";
    serve(channel(0, 0, "coil", 0, keys) + channel(1, 1, "coil", 0, keys) +
              channel(2, 2, "coil", 0, keys),
          "2s");
    for (const unsigned number : {0, 1, 2})
        client->insist(number, 1);
    tell("ignore 0");
    tell("ignore 1");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 2 c 0") == "0");
    BOOST_TEST(names(0));
    BOOST_TEST(names(1));
    BOOST_TEST(!names(2));
}

BOOST_FIXTURE_TEST_CASE(an_output_whose_device_never_answered_is_named, Modbus) {
    tell("ignore 1");
    serve(channel(0, 1, "coil", 0, output), "100ms");
    client->wait_for_fault(0);
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(names(0));
}

BOOST_FIXTURE_TEST_CASE(a_long_timeout_does_not_lengthen_the_stop, Modbus) {
    // The best of several, since a loaded machine can stall any one.
    Duration shortest = Duration::max();
    for (int round = 0; round < 4 && shortest >= 3800ms; ++round) {
        tell("heal");
        serve(channel(0, 1, "coil", 0, output), "10s");
        client->insist(0, 1);
        tell("ignore 1");
        const Time start = now();
        BOOST_TEST(daemon->stop() == 0);
        shortest = std::min(shortest, now() - start);
        BOOST_TEST(names(0));
    }
    BOOST_TEST(shortest / 1ms < 3800);
}

BOOST_AUTO_TEST_CASE(a_lost_request_with_a_long_timeout_does_not_use_up_the_stop) {
    for (const char* mode : {"tcp", "rtu"}) {
        Rig rig(mode);
        rig.serve(channel(0, 1, "coil", 0, output + "verify = false") + channel(1, 1, "input", 0),
                  "10s");
        rig.client->insist(0, 1);
        rig.tell("ignore 1 4");
        rig.tell("requests");
        rig.client->send("I 1\n");
        wait_until([&] { return contains(rig.tell("requests"), "<1 4 0 1>"); }, "the read");
        BOOST_TEST(rig.daemon->stop() == 0);
        BOOST_TEST(rig.tell("get 1 c 0") == "0");
    }
}

BOOST_AUTO_TEST_CASE(a_lost_safe_value_is_sent_again_within_the_stop) {
    for (const char* mode : {"tcp", "rtu"}) {
        Rig rig(mode);
        rig.serve(channel(0, 1, "coil", 0, output), "10s");
        rig.client->insist(0, 1);
        rig.tell("drop");
        BOOST_TEST(rig.daemon->stop() == 0);
        BOOST_TEST(rig.tell("get 1 c 0") == "0");
    }
}

BOOST_FIXTURE_TEST_CASE(a_connection_that_the_server_has_forgotten_is_renewed, Modbus) {
    serve(channel(0, 1, "coil", 0, output), "10s");
    client->insist(0, 1);
    tell("forget");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 1 c 0") == "0");
}

BOOST_FIXTURE_TEST_CASE(a_write_that_breaks_the_link_does_not_keep_back_the_others, Modbus) {
    serve(channel(0, 1, "coil", 0, output) + channel(1, 1, "coil", 1, output) +
          channel(2, 1, "coil", 2, output));
    for (const unsigned number : {0, 1, 2})
        client->insist(number, 1);
    tell("choke 0");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 1 c 1") + tell("get 1 c 2") == "00");
    BOOST_TEST(names(0));
}

BOOST_FIXTURE_TEST_CASE(a_slow_run_of_refusals_does_not_use_up_the_turn_of_another, Modbus) {
    serve(coils("initial = 1") + channel(128, 1, "holding", 0, output + "safe = 0"), "10s");
    wait_for_coils(1);
    client->insist(128, 7);
    tell("refuse 5");
    tell("pace 30");
    BOOST_TEST(daemon->stop() == 0);
    BOOST_TEST(tell("get 1 h 0") == "0");
    BOOST_TEST(names(127));
}

BOOST_AUTO_TEST_CASE(safe_refuses_beside_a_daemon_whose_link_was_moved) {
    const Folder folder;
    const std::string link = folder / "vaiod.toml";
    for (const char* name : {"old.toml", "new.toml"})
        write_file(folder / name, sim_device + sim_output(0) + "[[listen]]\nunix = 'socket'\n");
    std::filesystem::create_symlink("old.toml", link);
    Process daemon({built_path("vaiod"), "-c", link});
    daemon.errors->wait_for("Serving ");
    std::filesystem::remove(link);
    std::filesystem::create_symlink("new.toml", link);

    for (const std::string& file : {link, folder / "old.toml"}) {
        const Outcome outcome = run({built_path("vaiod"), "--safe", "-c", file});
        BOOST_TEST(outcome.status == 1);
        CHECK_CONTAINS(outcome.errors, "a vaiod is running");
    }
    daemon.signal(SIGTERM);
    BOOST_TEST(daemon.wait() == 0);
}
