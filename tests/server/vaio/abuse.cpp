// Clients that misbehave, and a good one beside them.

#include <csignal>
#include <deque>

#include <sys/resource.h>

#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string table = sim_device + sim_output(0) + sim_input(1, 0);

long resident_kb(const Daemon& daemon) {
    const std::string status = read_file(fmt::format("/proc/{}/status", daemon.process->pid()));
    return std::stol(status.substr(status.find("VmRSS:") + 6));
}

std::string repeat(std::string_view text, size_t times) {
    std::string result;
    while (times--)
        result += text;
    return result;
}

struct Locked {
    std::string config() const {
        write_file(files / "password", "secret");
        return table + tcp_listener(at, fmt::format("password_file = '{}'", files / "password"));
    }

    Folder files;
    Endpoint at{"127.0.0.1", free_port()};
    Daemon daemon{config()};
};

} // namespace

BOOST_AUTO_TEST_CASE(an_endless_line_and_unread_replies_take_no_memory) {
    const Daemon daemon(table);
    Client good(daemon);
    Client endless(daemon);
    Client deaf(daemon);
    deaf.set_reading(false);
    const long before = resident_kb(daemon);
    const std::string letters(1 << 20, 'O');
    const std::string questions = repeat("Q\n", 1 << 19);
    size_t asked = 0;
    for (uint32_t round = 0; round < 64; ++round) {
        endless.send(letters);
        asked += std::max<ssize_t>(0, write(deaf.fd(), questions.data(), questions.size()));
        good.set(0, round % 2);
    }
    BOOST_TEST(asked < 4 * questions.size());
    BOOST_TEST(resident_kb(daemon) - before < 16 << 10);
    endless.send("\nI 1\nX\n");
    BOOST_TEST(endless.rest() == "E 1 The line is longer than 1024 bytes\n1 1\n\n");
}

BOOST_AUTO_TEST_CASE(a_flood_of_commands_leaves_others_their_turn) {
    const Daemon daemon(table);
    Process flood({"socat", "EXEC:yes O 0 1!!OPEN:/dev/null", "UNIX-CONNECT:" + daemon.socket()});
    Client good(daemon);
    for (int round = 0; round < 20; ++round) {
        good.set(0, 0);
        good.wait_for_value(0, 1);
    }
    BOOST_TEST(flood.is_running());
}

BOOST_AUTO_TEST_CASE(a_clients_text_never_comes_back) {
    Daemon daemon(table);
    Client client(daemon);
    for (const char* verb : {"", "+", "C ", "I ", "O 0 "})
        BOOST_TEST(!contains(client.ask(verb + std::string("\x1b[2Jforged\rE 5 \xff")), "forged"));
    daemon.stop();
    BOOST_TEST(!contains(daemon.log(), "forged"));
}

BOOST_AUTO_TEST_CASE(clients_may_leave_with_requests_in_flight) {
    Process device({"/usr/bin/python3", source_path("tests/support/modbus_server.py"), "tcp"});
    const Endpoint at{"127.0.0.1", free_port()};
    const Daemon daemon(table + tcp_listener(at) + "[device.io]\ndriver = 'modbus'\n" +
                        device.io->line() + "\ntimeout = '5s'\n" +
                        "[channel.2]\ndevice = 'io'\nunit = 1\ntable = 'coil'\naddress = 0\n"
                        "direction = 'output'\n"
                        "[channel.3]\ndevice = 'io'\nunit = 1\ntable = 'input'\naddress = 0\n");
    Client good(daemon);
    good.wait_for_value(2, 0);
    device.signal(SIGSTOP);
    for (int round = 0; round < 20; ++round) {
        for (const char* request : {"O 2 1\n", "I 3\n", "A\nL\n"}) {
            Client(daemon).send(request);
            Client reset(dial(at));
            reset.send(request);
            drop_unsent_on_close(reset.fd());
        }
        good.set(0, round % 2);
    }
    device.signal(SIGCONT);
    good.wait_for_value(2, 1);
    good.set(2, 0);
}

BOOST_AUTO_TEST_CASE(clients_leave_descriptors_for_a_device_to_return) {
    const Endpoint box{"127.0.0.1", free_port()};
    Daemon daemon(table + fmt::format("[device.io]\ndriver = 'modbus'\ntcp = '{}'\n"
                                      "[channel.2]\ndevice = 'io'\nunit = 1\ntable = 'input'\n"
                                      "address = 0\n",
                                      box.text()));
    const rlimit few{64, 64};
    BOOST_REQUIRE(prlimit(daemon.process->pid(), RLIMIT_NOFILE, &few, nullptr) == 0);
    Client good(daemon);
    std::deque<Stream> crowd;
    while (crowd.size() < 100)
        crowd.emplace_back(connect_to(daemon.socket()));
    BOOST_TEST(crowd.back().rest() == "E 6 Too many open files\n");
    good.set(0, 1);

    const Result<Fd> device = listen_tcp(box);
    BOOST_REQUIRE(device);
    wait_until([&] { return static_cast<bool>(Fd(accept(device->get(), nullptr, nullptr))); },
               "the daemon to reach its device");
    crowd.clear();
    wait_until([&] { return Stream(connect_to(daemon.socket())).line() == "VAIO 1"; }, "room");
    BOOST_TEST(count(daemon.log(), "Refused") <= 10U);
}

BOOST_FIXTURE_TEST_CASE(strangers_take_no_places_and_time_out, Locked) {
    Login member(dial(at));
    BOOST_TEST(member.tries("secret"));
    Login slow(dial(at, "127.0.0.2"));
    std::deque<Login> crowd;
    while (crowd.size() < 1100)
        crowd.emplace_back(dial(at, "127.0.0.3"));
    BOOST_TEST(crowd.front().rest() == "E 6 Too many clients have not authenticated\n");
    BOOST_TEST(slow.tries("secret"));
    BOOST_TEST(Login(dial(at, "127.0.0.3")).tries("secret"));
    BOOST_TEST(Client(daemon).get(1) == 0U);

    // Many connections get no more verdicts than one, and other hosts do not wait for them.
    const Time start = now();
    for (Login& guest : crowd)
        if (!guest.ended())
            guest.send(repeat("C wrong\n", 20));
    BOOST_TEST(Login(dial(at, "127.0.0.2")).tries("secret"));
    size_t verdicts = 0;
    std::string last;
    for (Login& guest : crowd)
        verdicts += count(last = guest.rest(), password_required);
    BOOST_TEST(last.ends_with("E 6 Not authenticated within 10s\n"));
    BOOST_TEST(verdicts >= 1U);
    BOOST_TEST(verdicts <= 1U + (now() - start) / 1s);

    member.send("I 1\n");
    BOOST_TEST(member.line() == "1 0");
    BOOST_TEST(count(daemon.log(), "\n") < 30U);
}

BOOST_AUTO_TEST_CASE(a_burst_of_busy_clients_is_let_in) {
    std::string table = sim_device;
    for (unsigned number = 0; number < 1000; ++number)
        table += sim_output(number);
    const Daemon daemon(table);
    std::deque<Stream> clients;
    while (clients.size() < 300)
        clients.emplace_back(connect_to(daemon.socket())).send("+channels\n");
    for (Stream& client : clients)
        BOOST_TEST_REQUIRE(client.line() == "VAIO 1");
}
