// What all channels share, whatever their driver.

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// The events that writing these values to channel 0 makes.
std::string events_of(Client& client, std::initializer_list<uint32_t> values) {
    BOOST_TEST(client.ask("A") == "");
    for (uint32_t value : values)
        client.set(0, value);
    return client.ask("L\nS");
}

} // namespace

BOOST_AUTO_TEST_CASE(a_signed_range_is_shifted_and_rests_at_raw_zero) {
    const Daemon daemon(sim_device + sim_output(0, "range = [-100, 100]") +
                        sim_input(1, 0, "range = [-1000, 1000]"));
    Client client(daemon);
    BOOST_TEST(client.ask("Q") == "O 200\nI 2000");
    BOOST_TEST(client.get(0) == 100U);
    BOOST_TEST(client.get(1) == 1000U);
    client.set(0, 0);
    BOOST_TEST(client.get(1) == 900U);
}

BOOST_AUTO_TEST_CASE(a_reading_outside_the_range_is_clamped_and_counted) {
    const Daemon daemon(sim_device + sim_output(0, "range = [0, 99]\ninitial = 15") +
                        sim_input(1, 0, "range = [10, 20]"));
    Client client(daemon);
    BOOST_TEST(events_of(client, {50, 60, 12, 3}) == "1 10\n1 2\n1 0");
    BOOST_TEST(daemon.status("sim", "clamped") == "3");
}

BOOST_AUTO_TEST_CASE(active_low_inverts_both_directions) {
    const Daemon daemon(sim_device + sim_output(0, "active_low = true") + sim_input(1, 0) +
                        sim_input(2, 0, "active_low = true"));
    Client client(daemon);
    BOOST_TEST(client.ask("I") == "1 1\n2 0");
    BOOST_TEST(events_of(client, {1}) == "1 0\n2 1");
}

BOOST_AUTO_TEST_CASE(edge_picks_events_after_active_low_and_leaves_the_level_true) {
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0, "edge = 'rising'") +
                        sim_input(2, 0, "edge = 'falling'\nactive_low = true"));
    Client client(daemon);
    BOOST_TEST(events_of(client, {1, 0, 1, 0}) == "1 1\n2 0\n1 1\n2 0");
    BOOST_TEST(client.ask("I") == "1 0\n2 1");
}

BOOST_AUTO_TEST_CASE(deadband_is_measured_from_the_last_event) {
    const Daemon daemon(sim_device + sim_output(0, "range = [0, 99]") +
                        sim_input(1, 0, "range = [0, 99]\ndeadband = 5"));
    Client client(daemon);
    BOOST_TEST(events_of(client, {3, 5, 6, 11, 1, 0, 4}) == "1 6\n1 0");
    BOOST_TEST(client.get(1) == 4U);
}

BOOST_AUTO_TEST_CASE(initial_is_written_at_start_unless_it_is_keep) {
    const Daemon daemon(sim_device + sim_output(0, "initial = 1") + sim_input(1, 0) +
                        sim_output(2, "initial = 'keep'") + sim_output(3, "safe = 1"));
    Client client(daemon);
    BOOST_TEST(client.get(1) == 1U);
    BOOST_TEST(client.get(3) == 1U);
    BOOST_TEST(client.ask("I 2").starts_with("E 5 sim: "));
    client.set(2, 1);
    BOOST_TEST(client.get(2) == 1U);
}

BOOST_AUTO_TEST_CASE(online_is_an_input) {
    const Daemon daemon(sim_device + "[channel.0]\ndevice = 'sim'\nonline = true");
    Client client(daemon);
    BOOST_TEST(client.ask("Q") == "I 1");
    BOOST_TEST(client.get(0) == 1U);
}

BOOST_AUTO_TEST_CASE(a_square_wave_alternates) {
    const Daemon daemon(sim_device + "[channel.0]\ndevice = 'sim'\ndirection = 'input'\n"
                                     "wave = 'square'\nperiod = '2ms'");
    Client client(daemon);
    client.listen({0});
    const int first = client.line() == "0 1";
    for (int i = 1; i < 50; ++i)
        BOOST_TEST(client.line() == fmt::format("0 {}", (first + i) % 2));
}

BOOST_AUTO_TEST_CASE(the_largest_table_is_served) {
    std::string config = sim_device;
    for (unsigned number = 0; number < 4096; number += 2)
        config += sim_output(number) + sim_input(number + 1, number);
    const Daemon daemon(config);
    Client client(daemon);
    BOOST_TEST(count(client.ask("Q"), "O 1\nI 1") == 2048U);
    BOOST_TEST(client.ask("A") == "");
    client.set(4094, 1);
    BOOST_TEST(client.ask("L\nS") == "4095 1");
}

BOOST_AUTO_TEST_CASE(an_idle_daemon_does_not_wake) {
    const Daemon daemon(sim_device + sim_output(0) + sim_input(1, 0));
    Client client(daemon);
    client.listen({1});
    const auto switches = [&] {
        return shell(fmt::format("grep ctxt /proc/{}/task/*/status", daemon.process->pid()));
    };
    wait_until(
        [&] {
            const std::string before = switches();
            let_pass(1500ms);
            return switches() == before;
        },
        "the daemon to sleep");
    BOOST_TEST(client.ask("S") == "");
}

BOOST_AUTO_TEST_CASE(a_pulse_is_never_short_and_overlapping_ones_merge) {
    const Daemon daemon(sim_device + sim_output(0, "pulse = '30ms'") + sim_input(1, 0) +
                        sim_output(2, "pulse = '1000s'") + sim_input(3, 2));
    Client listener(daemon);
    listener.listen({1, 3});
    Client client(daemon);
    for (unsigned value : {1, 1, 0})
        client.set(2, value);
    BOOST_TEST(client.get(2) == 1U);
    const Time start = now();
    client.set(0, 1);
    for (const char* event : {"3 1", "1 1", "1 0"})
        BOOST_TEST(listener.line() == event);
    BOOST_TEST((now() - start >= 30ms));
}
