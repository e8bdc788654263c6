// The gpio driver's counter and quadrature modes.

#include <thread>

#include <sched.h>

#include "tests/support/gpio_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// Keeps the board's one CPU from the kernel's interrupt threads, so that they find a line's level
// only after all that `action` does to it.
void in_an_instant(const std::function<void()>& action) {
    sched_param priority{.sched_priority = 99};
    BOOST_TEST_REQUIRE(sched_setscheduler(0, SCHED_FIFO, &priority) == 0);
    action();
    priority = {};
    BOOST_TEST_REQUIRE(sched_setscheduler(0, SCHED_OTHER, &priority) == 0);
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(counters, Board)

BOOST_AUTO_TEST_CASE(a_counter_counts_the_edges_that_are_named_and_wraps) {
    const auto counter = [](const std::string& keys) { return input("mode = 'counter'\n" + keys); };
    const Daemon daemon(
        table("soc", {counter("line = 0\nrange = [0, 2]"), counter("line = 1\nactive_low = true"),
                      counter("line = 2\nedge = 'both'"),
                      counter("line = 3\nedge = 'falling'\nactive_low = true"),
                      counter("line = 4\nedge = 'falling'\ndebounce = '1s'")}));
    Client client(daemon);
    BOOST_TEST(client.ask("Q").starts_with("I 2\nI 4294967295\n"));
    Listener listener(daemon, {0, 4});
    pulse(0, 4);
    for (const char* event : {"0 1", "0 2", "0 0", "0 1"})
        BOOST_TEST(listener.line() == event);
    for (const auto& [line, count] : {std::pair(1, 2), {2, 5}, {3, 3}}) {
        pulse(line, 2);
        chip.pull(line, true);
        client.wait_for_value(line, count);
    }
    pulse(4, 3);
    chip.pull(4, true);
    let_pass(1500ms);
    BOOST_TEST(client.get(4) == 0);
    chip.pull(4, false);
    BOOST_TEST(listener.line() == "4 1");
    BOOST_TEST(client.ask("I") == "0 1\n1 2\n2 5\n3 3\n4 1");
}

// At 150 Hz a level lasts less than one of the kernel's ticks.
BOOST_AUTO_TEST_CASE(a_debounce_can_be_shorter_than_a_tick) {
    const Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'\ndebounce = '200us'")}));
    Client client(daemon);
    client.wait_for_value(0, 0);
    for (unsigned pulses = 1; pulses <= 200; ++pulses) {
        for (const bool high : {true, false}) {
            chip.pull(0, high);
            std::this_thread::sleep_for(3333us);
        }
        if (pulses % 5 == 0) // before the shortest queue fills
            client.wait_for_value(0, pulses);
    }
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");
}

BOOST_AUTO_TEST_CASE(narrow_pulses_count_once_each) {
    const Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'"),
                                      input("line = 1\nmode = 'counter'\nedge = 'falling'")}));
    Client client(daemon);
    client.wait_for_value(1, 0);
    for (unsigned pulses = 1; pulses <= 1000; ++pulses) {
        in_an_instant([&] { pulse(0); });
        if (pulses % 10 == 0)
            client.wait_for_value(0, pulses);
    }

    // The levels that the kernel finds here are those of a single pulse.
    chip.pull(0, true);
    in_an_instant([&] {
        chip.pull(0, false);
        pulse(0);
    });
    client.wait_for_value(0, 1002);
    in_an_instant([&] {
        pulse(1);
        chip.pull(1, true);
    });
    chip.pull(1, false);
    client.wait_for_value(1, 2);
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");
}

BOOST_AUTO_TEST_CASE(a_narrow_pulse_puts_a_count_of_both_edges_in_doubt) {
    Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'\nedge = 'both'")}));
    Client client(daemon);
    client.wait_for_value(0, 0);
    pulse(0);
    client.wait_for_value(0, 2);
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");
    in_an_instant([&] { pulse(0); });
    daemon.wait_for_log("channel 0: the count may be wrong: a pulse was too short");
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "1");
    BOOST_TEST(client.get(0) == 4);
}

BOOST_AUTO_TEST_CASE(a_count_outlasts_its_chip) {
    const Daemon daemon(table("soc", {input("line = 0\nmode = 'counter'")}));
    Client client(daemon);
    pulse(0, 3);
    client.wait_for_value(0, 3);
    chip.unplug();
    client.wait_for_fault(0);
    while_stopped(daemon, [&] {
        chip.plug();
        chip.pull(0, true); // which is no edge
    });
    client.wait_for_value(0, 3);
    chip.pull(0, false);
    chip.pull(0, true);
    client.wait_for_value(0, 4);
}

BOOST_AUTO_TEST_CASE(after_an_overflow_a_count_is_right_or_in_doubt) {
    for (const auto& [edge, count, more] : {std::tuple("rising", 1041, 2), {"both", 2081, 5}}) {
        Daemon daemon(
            table("soc", {input(fmt::format("line = 0\nmode = 'counter'\nedge = '{}'", edge))}));
        Client client(daemon);
        while_stopped(daemon, [&] {
            pulse(0, 1040);
            chip.pull(0, true);
        });
        wait_until([&] { return daemon.status("pi", "overflows") == "1"; }, "the overflow");
        if (daemon.status("pi", "lost_edges").empty()) { // libgpiod 1.6
            daemon.wait_for_log("channel 0: the count may be wrong");
            BOOST_TEST(daemon.status("pi", "doubtful_counts") == "1");
        } else {
            client.wait_for_value(0, count);
            BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");
        }
        const uint32_t before = client.get(0);
        chip.pull(0, false);
        pulse(0, 2);
        client.wait_for_value(0, before + more);
    }
}

BOOST_AUTO_TEST_CASE(quadrature_counts_four_to_a_cycle_in_both_directions) {
    Daemon daemon(table(
        "soc", {input("lines = [0, 1]\nmode = 'quadrature'"),
                input("lines = [2, 3]\nmode = 'quadrature'\nactive_low = true\nrange = [0, 99]")}));
    const auto cycle = [&](unsigned leader, unsigned follower) {
        for (const bool high : {true, false}) {
            chip.pull(leader, high);
            chip.pull(follower, high);
        }
    };
    constexpr uint32_t zero = 1U << 31;
    Client client(daemon);
    BOOST_TEST(client.get(0) == zero);
    Listener listener(daemon, {0});
    cycle(0, 1);
    while_stopped(daemon, [&] {
        cycle(1, 0);
        cycle(1, 0);
    });
    for (const int count : {1, 2, 3, 4, 3, 2, 1, 0, -1, -2, -3, -4})
        BOOST_TEST(listener.line() == fmt::format("0 {}", zero + count));
    cycle(3, 2);
    client.wait_for_value(1, 96);
    BOOST_TEST(daemon.status("pi", "doubtful_counts") == "");

    while_stopped(daemon, [&] {
        for (int i = 0; i < 260; ++i)
            cycle(2, 3);
    });
    daemon.wait_for_log("channel 1: the count may be wrong");
}

BOOST_AUTO_TEST_SUITE_END()
