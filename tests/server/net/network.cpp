// TCP, TLS, passwords and the rights to a socket, with socat and openssl as outside clients.

#include <csignal>
#include <deque>

#include <fcntl.h>
#include <sched.h>
#include <sys/stat.h>

#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

const std::string wide = "range = [0, 4294967295]";
const std::string table = sim_device + sim_output(0, wide) + sim_input(1, 0, wide);

struct Site {
    Site() { write_file(files / "password", "open sesame\r\n"); }

    void certify(const std::string& name) const {
        shell(fmt::format("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                          "-subj /CN={0} -keyout {1} -out {2}",
                          name, files / "key", files / "cert"));
    }

    Outcome s_client(std::vector<std::string> arguments, std::string_view input) const {
        arguments.insert(arguments.begin(), {"openssl", "s_client", "-quiet", "-connect", at.text(),
                                             "-CAfile", files / "cert", "-verify_return_error"});
        return run(arguments, input);
    }

    std::string socat_address() const {
        return fmt::format("OPENSSL:{},cafile={},commonname=one", at.text(), files / "cert");
    }

    Folder files;
    Endpoint at{"127.0.0.1", free_port()};
    std::string locked = fmt::format("password_file = '{}'\n", files / "password");
    std::string tls =
        fmt::format("tls_cert = '{}'\ntls_key = '{}'\n", files / "cert", files / "key");
};

std::string rights(const std::string& path) {
    return shell("stat -c '%a %u %g' " + path);
}

} // namespace

BOOST_FIXTURE_TEST_SUITE(network, Site)

BOOST_AUTO_TEST_CASE(the_file_must_say_that_an_open_door_is_wanted) {
    for (const char* host : {"0.0.0.0", "::", "192.0.2.1", "fe80::1%eth0"}) {
        CHECK_CONTAINS(mistakes(tcp_listener({host, 1}, "read_only = true")),
                       "2: anyone on the network could use");
        BOOST_TEST(mistakes(tcp_listener({host, 1}, "allow_unauthenticated = true")) == "");
        BOOST_TEST(mistakes(tcp_listener({host, 1}, locked)) == "");
    }
    for (const char* host : {"127.0.0.2", "0:0::1", "localhost"})
        BOOST_TEST(mistakes(tcp_listener({host, 1})) == "");
    CHECK_CONTAINS(mistakes(tcp_listener({"127.example", 1})), "an address, not a name");
    CHECK_CONTAINS(mistakes(tcp_listener(at) + tcp_listener(at)), "already used");
    CHECK_CONTAINS(mistakes(tcp_listener(at) + tcp_listener({"::", at.port}, locked)),
                   "of IPv4 is already used");
    BOOST_TEST(mistakes(tcp_listener({"::1", 1}) + tcp_listener({"0.0.0.0", 1}, locked)) == "");
    CHECK_CONTAINS(mistakes(tcp_listener(at, "tls_cert = 'c'")), "has no tls_key");
    CHECK_CONTAINS(mistakes(tcp_listener(at, "mode = '0600'")), "for a listener with unix");
    CHECK_CONTAINS(mistakes("[[listen]]\nunix = 's'\nmode = 440"), "octal digits in quotes");
}

BOOST_AUTO_TEST_CASE(check_reads_the_files_and_looks_up_the_names) {
    CHECK_CONTAINS(mistakes(tcp_listener(at, "password_file = 'none'")), "No such file");
    CHECK_CONTAINS(mistakes(tcp_listener(at, tls)), "cert: No such file");
    CHECK_CONTAINS(mistakes("[[listen]]\nunix = 's'\ngroup = 'no such'"), "find the group");
    write_file(files / "password", "\nsecond line");
    CHECK_CONTAINS(mistakes(tcp_listener(at, locked)), "first line must be a password");
    certify("one");
    BOOST_TEST(mistakes(tcp_listener(at, tls)) == "");
    shell("openssl genpkey -algorithm ed25519 -out " + files / "key");
    CHECK_CONTAINS(mistakes(tcp_listener(at, tls)), "must be the certificate's key");
}

BOOST_AUTO_TEST_CASE(socat_talks_over_both_families) {
    const Endpoint six{"::1", at.port};
    const bool has_six = static_cast<bool>(listen_tcp(six));
    const Daemon daemon(table + tcp_listener(at) +
                        (has_six ? tcp_listener(six, "read_only = true") : ""));
    BOOST_TEST(run({"socat", "-t60", "-", "TCP4:" + at.text()}, "O 0 7\nI 1\n").output ==
               "VAIO 1\n\n\n1 7\n\n");
    BOOST_WARN_MESSAGE(has_six, "skipped IPv6: this machine has no ::1");
    if (has_six)
        BOOST_TEST(run({"socat", "-t60", "-", "TCP6:" + six.text()}, "O 0 8\nI 1\n").output ==
                   "VAIO 1\n\nE 3 This listener is read-only\n1 7\n\n");
}

BOOST_AUTO_TEST_CASE(nothing_runs_before_the_password) {
    Daemon daemon(table + tcp_listener(at, locked));
    Login guest(dial(at));
    for (const std::string& line : std::vector<std::string>{
             "O 0 1", "+status", "L", "", "X 1", "C open sesame" + std::string(2000, ' ')}) {
        guest.send(line + '\n');
        BOOST_TEST(guest.line() == password_required);
    }
    guest.send("C open sesame\r\nI 0\nC open sesame\nX\n");
    BOOST_TEST(guest.rest() == "VAIO 1\n\n0 0\n\nE 3 No password is needed now\n");
    Login leaver(dial(at));
    leaver.send("X\n");
    BOOST_TEST(leaver.rest() == "");

    unsigned host = 1;
    for (const char* guess : {"", "open", "open sesame ", "Open sesame", "sesame\x1b[2J"})
        BOOST_TEST(!Login(dial(at, fmt::format("127.0.0.{}", ++host))).tries(guess));
    daemon.wait_for_log("Wrong password from 127.0.0.6:");
    BOOST_TEST(!contains(daemon.log(), "sesame"));
}

BOOST_AUTO_TEST_CASE(reconnecting_does_not_bring_the_verdict_sooner) {
    const Daemon daemon(table + tcp_listener(at, locked));
    const Time start = now();
    BOOST_TEST(!Login(dial(at)).tries("one"));
    BOOST_TEST(!Login(dial(at)).tries("two"));
    BOOST_TEST(Login(dial(at)).tries("open sesame"));
    BOOST_TEST((now() - start >= 2s));
}

BOOST_AUTO_TEST_CASE(tls_is_1_2_or_later) {
    certify("one");
    Daemon daemon(table + tcp_listener(at, locked + tls));
    for (const char* version : {"-tls1_2", "-tls1_3"}) {
        const Outcome outcome = s_client({version}, "C open sesame\nI 1\nX\n");
        BOOST_TEST(outcome.output == password_required + "\nVAIO 1\n\n1 0\n\n");
        BOOST_TEST(outcome.status == 0, outcome.errors);
    }
    BOOST_TEST(s_client({"-tls1_1", "-cipher", "DEFAULT:@SECLEVEL=0"}, "X\n").output == "");
    daemon.wait_for_log("TLS failed: unsupported protocol");
    Stream plain(dial(at));
    plain.send("C open sesame\n");
    BOOST_TEST(!contains(plain.rest(), "VAIO"));
}

BOOST_AUTO_TEST_CASE(tls_carries_a_long_batch_to_a_slow_reader) {
    certify("one");
    const Daemon daemon(table + tcp_listener(at, tls));
    const Stream silent(dial(at));
    std::string commands;
    std::string replies = "VAIO 1\n\n";
    for (int i = 0; i < 80000; ++i) {
        commands += fmt::format("O 0 {}\nI 1\nZ\n", i);
        replies +=
            fmt::format("\n1 {}\n\nE 1 Unknown command; use Q, I, O, A, R, L, S, C or X\n", i);
    }
    write_file(files / "commands", commands);
    Process socat({"socat", "-t60", "OPEN:" + files / "commands!!STDOUT", socat_address()});
    socat.io->set_reading(false);
    let_pass(300ms);
    socat.io->set_reading(true);
    BOOST_TEST((socat.io->rest() == replies), socat.errors->pending());
}

BOOST_AUTO_TEST_CASE(openssl_starts_only_for_tls) {
    // Starting up, it reads its configuration, and cannot while this one is a FIFO.
    BOOST_REQUIRE(mkfifo((files / "openssl.cnf").c_str(), 0600) == 0);
    setenv("OPENSSL_CONF", (files / "openssl.cnf").c_str(), 1);
    const Daemon daemon(table + tcp_listener(at, locked));
    unsetenv("OPENSSL_CONF");
    BOOST_TEST(Login(dial(at)).tries("open sesame"));
}

BOOST_AUTO_TEST_CASE(input_after_x_costs_no_reply) {
    const Daemon daemon(table + tcp_listener(at));
    Client client(dial(at));
    client.set_reading(false);
    std::string commands;
    for (int i = 0; i < 20000; ++i)
        commands += "S\n";
    client.send(commands + "O 0 1\nX\n" + std::string(20000, '\n'));
    let_pass(200ms);
    client.set_reading(true);
    BOOST_TEST(count(client.rest(), "\n") == 20001U);
}

BOOST_AUTO_TEST_CASE(a_socket_has_the_rights_that_the_file_gives) {
    const bool is_root = getuid() == 0;
    const unsigned owner = is_root ? 1 : getuid();
    const unsigned group = is_root ? 2 : getgid();
    const Daemon daemon(table + fmt::format("[[listen]]\nunix = 'a'\nowner = {}\ngroup = {}\n"
                                            "[[listen]]\nunix = 'b'\nmode = '0666'\n{}",
                                            owner, group, locked));
    BOOST_TEST(rights(daemon.folder / "a") == fmt::format("660 {} {}", owner, group));
    BOOST_TEST(rights(daemon.folder / "b").starts_with("666 "));
    BOOST_TEST(rights(daemon.socket()).starts_with("600 "));
    BOOST_TEST(Login(connect_to(daemon.folder / "b")).tries("open sesame"));
}

BOOST_AUTO_TEST_CASE(a_reload_changes_the_locks_and_keeps_the_clients) {
    certify("one");
    Daemon daemon(table + tcp_listener(at, locked + tls));
    Process socat({"socat", "-", socat_address()});
    socat.io->send("C open sesame\nO 0 5\n");
    socat.io->wait_for("VAIO 1\n\n\n");

    certify("two");
    write_file(files / "password", "new");
    write_file(daemon.file(), table + tcp_listener(at, locked + tls + "read_only = true") +
                                  "[[listen]]\nunix = 'socket'\nmode = '0640'\n");
    daemon.process->signal(SIGHUP);
    wait_until([&] { return rights(daemon.socket()).starts_with("640 "); }, "the new mode");
    socat.io->send("O 0 6\nI 1\n");
    socat.io->wait_for("E 3 This listener is read-only\n1 5\n");
    BOOST_TEST(s_client({}, "C new\nX\n").output == password_required + "\nVAIO 1\n\n");

    unlink((files / "key").c_str());
    write_file(files / "password", "newer");
    daemon.process->signal(SIGHUP);
    daemon.wait_for_log("Could not load the key");
    BOOST_TEST(s_client({}, "C new\nX\n").output == password_required + "\nVAIO 1\n\n");
}

BOOST_AUTO_TEST_CASE(a_pulled_cable_makes_outputs_safe_within_15_s) {
    struct Home {
        Fd network{open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC)};
        ~Home() { setns(network.get(), CLONE_NEWNET); }
    } home;
    if (unshare(CLONE_NEWNET) < 0) {
        fmt::print("Skipped the pulled cable: network namespaces need root\n");
        return;
    }
    const std::string guarded = "safe_on_disconnect = true";
    const Daemon daemon(table + sim_output(2, guarded) + sim_output(3, guarded) +
                        sim_output(4, guarded) +
                        "[channel.5]\ndevice = 'sim'\ndirection = 'input'\nwave = 'square'\n" +
                        tcp_listener({"0.0.0.0", 1234}, "allow_unauthenticated = true"));
    BOOST_REQUIRE(unshare(CLONE_NEWNET) == 0);
    shell(fmt::format("PATH=$PATH:/usr/sbin; ip link add far type veth peer name near netns {0};"
                      "ip address add 192.0.2.2/24 dev far; ip link set far up;"
                      "nsenter -t {0} -n sh -ec 'ip link set lo up;"
                      "ip address add 192.0.2.1/24 dev near; ip link set near up'",
                      daemon.process->pid()));
    // One is idle, one busy, and one gets an event just before it would have been given up.
    std::deque<Client> clients;
    for (unsigned output : {2, 3, 4})
        clients.emplace_back(dial({"192.0.2.1", 1234})).set(output, 1);
    clients[1].listen({5});
    clients[2].listen({1});
    clients[1].line();

    Client local(daemon);
    shell("PATH=$PATH:/usr/sbin; ip link set far down");
    const Time pulled = now();
    let_pass(5s);
    local.set(0, 1);
    for (unsigned output : {2, 3, 4})
        while (local.get(output) == 1 && now() < pulled + 30s)
            let_pass(50ms);
    BOOST_TEST((now() - pulled) / 1ms < 15000);
}

BOOST_AUTO_TEST_SUITE_END()
