// VAIO on the wire, byte for byte.

#include <csignal>
#include <deque>
#include <random>

#include <sys/socket.h>

#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string wide = "range = [0, 4294967295]";

struct Served {
    // Channel 2 is unused.
    Daemon daemon{sim_device + sim_output(0) + sim_input(1, 0) + sim_output(3, wide) +
                  sim_input(4, 3, wide)};
    Client client{daemon};

    // All that a new client gets after the greeting, if it sends this and then no more.
    std::string converse(std::string_view commands) const {
        Client other(daemon);
        other.send(commands);
        shutdown(other.fd(), SHUT_WR);
        return other.rest();
    }
};

std::string counting_writes(unsigned first, unsigned last) {
    std::string commands;
    for (unsigned value = first; value <= last; ++value)
        commands += fmt::format("O 3 {}\n", value);
    return commands;
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(served, Served)

BOOST_AUTO_TEST_CASE(replies_are_exact) {
    BOOST_TEST(converse("Q\n") == "O 1\nI 1\nI 1\nO 4294967295\nI 4294967295\n\n");
    BOOST_TEST(converse("O 3 4294967295\nI 3\nI 4\n") == "\n3 4294967295\n\n4 4294967295\n\n");
    BOOST_TEST(converse("O  0  1 \r\nI\r\n") == "\n1 1\n4 4294967295\n\n");
    BOOST_TEST(converse("A\nA 1\nR 4\nR 4\nR\nL\nS\nS\n") == "\n\n\n\n\n\nE 3 Not listening\n");
    BOOST_TEST(converse("I 1\nX\nO 0 0\n") == "1 1\n\n");
    BOOST_TEST(client.get(0) == 1U);
}

BOOST_AUTO_TEST_CASE(a_bad_command_gets_its_code_and_the_connection_goes_on) {
    for (const char* command : {"", " ", "Z", "q", "I0", "QQ", "\xff\x1b", "+", "+nothing"})
        BOOST_TEST(client.ask(command).substr(0, 4) == "E 1 ", command);
    for (const char* command : {"O",
                                "O 0",
                                "O 0 1 1",
                                "O 0 2",
                                "O 0 -1",
                                "O 0 +1",
                                "O 0 0x1",
                                "O 0 1.0",
                                "O 1 1",
                                "O 2 0",
                                "O 3 4294967296",
                                "I 2",
                                "I 5",
                                "I 1 1",
                                "I 4294967297",
                                "A 0",
                                "R 0",
                                "A 2",
                                "Q 1",
                                "L 1",
                                "X 1"})
        BOOST_TEST(client.ask(command).substr(0, 4) == "E 2 ", command);
    BOOST_TEST(client.ask("C secret").substr(0, 4) == "E 3 ");
    BOOST_TEST(client.get(0) == 0U);
}

BOOST_AUTO_TEST_CASE(a_line_over_1024_bytes_is_one_error) {
    BOOST_TEST(client.ask("I 1" + std::string(1020, ' ')) == "1 0");
    for (size_t blanks : {1021, 4093, 100000}) {
        BOOST_TEST(client.ask("I 1" + std::string(blanks, ' ')).substr(0, 4) == "E 1 ");
        BOOST_TEST(client.ask("I 4") == "4 0");
    }
}

BOOST_AUTO_TEST_CASE(a_line_that_is_cut_short_is_not_run) {
    BOOST_TEST(converse("O 3 12").starts_with("E 1 "));
    BOOST_TEST(client.get(3) == 0U);
}

BOOST_AUTO_TEST_CASE(replies_keep_their_order_however_the_bytes_are_split) {
    std::string commands;
    std::string replies;
    for (int i = 0; i < 3000; ++i) {
        commands += fmt::format("O 3 {}\nI 4\nS\n", i);
        replies += fmt::format("\n4 {}\n\nE 3 Not listening\n", i);
    }
    std::mt19937 random(4);
    for (size_t at = 0, size = 0; at < commands.size(); at += size)
        client.send(commands.substr(at, size = 1 + random() % 40));
    BOOST_TEST((client.take(replies.size()) == replies));
}

BOOST_AUTO_TEST_CASE(only_s_is_accepted_while_listening) {
    client.listen({1});
    for (const char* command : {"X", "I 1", "L", "O 0 1", "+status"})
        BOOST_TEST(client.ask(command).substr(0, 4) == "E 3 ");
    Client(daemon).set(0, 1);
    BOOST_TEST(client.line() == "1 1");
    BOOST_TEST(client.ask("S") == "");
}

BOOST_AUTO_TEST_CASE(events_stay_queued_across_s_and_r) {
    BOOST_TEST(converse("A 4\nA 4\nO 3 5\nO 3 5\nO 3 6\nR\nO 3 7\nL\nS\nL\nS\n") ==
               "\n\n\n\n\n\n\n4 5\n4 6\n\n\n");
}

BOOST_AUTO_TEST_CASE(the_stop_write_listen_cycle_loses_no_event) {
    client.listen({4});
    Client writer(daemon);
    unsigned next = 1;
    for (unsigned round = 0; round < 200; ++round) {
        writer.send(counting_writes(50 * round + 1, 50 * round + 50));
        client.send(fmt::format("S\nO 0 {}\nL\n", round % 2));
        for (int acknowledged = 0; acknowledged < 2;) {
            const std::string line = client.line();
            acknowledged += line.empty();
            BOOST_REQUIRE(line.empty() || line == fmt::format("4 {}", next++));
        }
    }
    while (next <= 10000)
        BOOST_REQUIRE(client.line() == fmt::format("4 {}", next++));
}

BOOST_AUTO_TEST_CASE(a_half_closed_listener_still_gets_events) {
    client.listen({1});
    shutdown(client.fd(), SHUT_WR);
    Client writer(daemon);
    for (uint32_t value : {1, 0}) {
        writer.set(0, value);
        BOOST_TEST(client.line() == fmt::format("1 {}", value));
    }
}

BOOST_AUTO_TEST_CASE(commands_run_even_if_their_sender_has_left) {
    daemon.process->signal(SIGSTOP);
    Stream(connect_to(daemon.socket()))
        .send(counting_writes(1, 2999) + "I\nA\n+channels\nO 3 3000\n");
    daemon.process->signal(SIGCONT);
    client.wait_for_value(3, 3000);
}

BOOST_AUTO_TEST_CASE(a_queue_holds_65536_events_and_one_more_closes_the_connection) {
    Client writer(daemon);
    BOOST_TEST(client.ask("A 4") == "");
    writer.send(counting_writes(1, 65536));
    writer.take(65536);
    client.send("L\nS\n");
    for (unsigned value = 1; value <= 65536; ++value)
        BOOST_REQUIRE(client.line() == fmt::format("4 {}", value));
    BOOST_TEST(client.line() == "");

    writer.send(counting_writes(1, 65537));
    BOOST_TEST(client.rest() == "");
    daemon.wait_for_log("has not taken 65536 events");
}

BOOST_AUTO_TEST_CASE(a_listener_that_stops_reading_delays_nobody) {
    Client stuck(daemon);
    stuck.listen({4});
    stuck.set_reading(false);
    client.listen({4});
    Client writer(daemon);
    for (unsigned value = 1; value <= 150000; ++value) {
        if (value % 10000 == 1)
            writer.send(counting_writes(value, value + 9999));
        BOOST_REQUIRE(client.line() == fmt::format("4 {}", value));
    }
    daemon.wait_for_log("Closed the connection of process");
}

BOOST_AUTO_TEST_CASE(all_queues_together_stay_within_32_mb) {
    std::deque<Client> idle;
    while (idle.size() < 40)
        BOOST_TEST(idle.emplace_back(daemon).ask("A 4") == "");
    client.send(counting_writes(1, 60000)); // 32 MB hold 34 such queues
    client.take(60000);
    const auto closed = [&] {
        return std::count_if(idle.begin(), idle.end(), [](auto& one) { return one.ended(); });
    };
    wait_until([&] { return closed() >= 6; }, "clients to be dropped");
    BOOST_TEST(closed() <= 7);
    daemon.wait_for_log("over 32 MB");
}

BOOST_AUTO_TEST_CASE(the_1025th_client_is_refused) {
    std::deque<Client> others;
    while (others.size() < 1023)
        others.emplace_back(daemon);
    BOOST_TEST(Stream(connect_to(daemon.socket())).rest() ==
               "E 6 Too many clients: the limit is 1024\n");
    others.back().send("X\n");
    others.back().rest();
    BOOST_TEST(Client(daemon).get(1) == 0U);
}

BOOST_AUTO_TEST_CASE(a_running_daemon_keeps_its_socket_and_a_crashed_one_does_not) {
    const Outcome second = run({built_path("vaiod"), "-c", daemon.file()});
    BOOST_TEST(second.status == 1);
    CHECK_CONTAINS(second.errors, "a running server owns it");
    BOOST_TEST(Client(daemon).get(1) == 0U);

    daemon.process->signal(SIGKILL);
    daemon.process->wait();
    daemon.process.emplace(std::vector<std::string>{built_path("vaiod"), "-c", daemon.file()});
    daemon.wait_for_log("Serving ");
    BOOST_TEST(Client(daemon).get(1) == 0U);
    BOOST_TEST(daemon.stop() == 0);
    BOOST_TEST(access(daemon.socket().c_str(), F_OK) < 0);

    write_file(daemon.socket(), "precious");
    BOOST_TEST(run({built_path("vaiod"), "-c", daemon.file()}).status == 1);
    BOOST_TEST(read_file(daemon.socket()) == "precious");
}

BOOST_AUTO_TEST_SUITE_END()
