#include <csignal>

#include "hal/io/pty.h"
#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

struct Served {
    Daemon daemon{sim_device + sim_output(0) + sim_input(1, 0) +
                  sim_output(10, "range = [0, 255]\ninitial = 'keep'")};

    std::string output_of(std::vector<std::string> arguments) const {
        const Outcome outcome = daemon.vaioctl(std::move(arguments));
        BOOST_TEST(outcome.status == 0, outcome.errors);
        return outcome.output;
    }
};

} // namespace

BOOST_FIXTURE_TEST_SUITE(served, Served)

BOOST_AUTO_TEST_CASE(channels_go_by_number_or_name) {
    BOOST_TEST(output_of({"set", "O0", "1"}) == "");
    BOOST_TEST(output_of({"get", "1"}) == "1\n");
    BOOST_TEST(output_of({"get", "i1", "0"}) == "i1 1\no0 1\n");
    BOOST_TEST(output_of({"get", "--json", "i1"}) ==
               R"([{"channel":1,"name":"i1","value":1,"error":null}])"
               "\n");
    BOOST_TEST(shell(fmt::format("VAIO_SOCKET={} {} get 0", daemon.socket(),
                                 built_path("vaioctl"))) == "1");
}

BOOST_AUTO_TEST_CASE(list_is_an_aligned_table) {
    CHECK_CONTAINS(output_of({"list"}),
                   "-      writable  sim: The channel has no known value yet\n");
    Client(daemon).set(10, 200);
    BOOST_TEST(output_of({"list"}) == "CHANNEL  NAME  DIRECTION  DEVICE  MAX  VALUE\n"
                                      "0        o0    output     sim     1    0\n"
                                      "1        i1    input      sim     1    0\n"
                                      "10       o10   output     sim     255  200\n");
    CHECK_CONTAINS(output_of({"--json", "list"}),
                   R"({"channel":10,"name":"o10","direction":"output","device":"sim","max":255,)");
}

BOOST_AUTO_TEST_CASE(status_shows_each_device) {
    BOOST_TEST(output_of({"status"}) == "sim (sim): up\n    faults 0\n");
    CHECK_CONTAINS(output_of({"status", "--json"}), R"("state":"up","last_error":null,"faults":0)");
}

BOOST_AUTO_TEST_CASE(monitor_prints_events_until_the_server_goes) {
    Process monitor({built_path("vaioctl"), "-s", daemon.socket(), "monitor", "i1"});
    Client client(daemon);
    wait_until(
        [&] {
            client.set(0, 1);
            client.set(0, 0);
            return contains(monitor.io->pending(), " i1 0\n");
        },
        "events");
    daemon.stop();
    BOOST_TEST(monitor.wait() == 3);
}

BOOST_AUTO_TEST_CASE(failures_have_their_status_and_cause) {
    const std::tuple<std::vector<std::string>, int, const char*> cases[] = {
        {{"get", "o10"}, 1, "no known value"},
        {{"get", "o11"}, 1, "the nearest name is o10"},
        {{"set", "i1", "1"}, 1, "is an input"},
        {{"set", "o0", "2"}, 1, "from 0 to 1"},
        {{"monitor", "o0"}, 1, "is an output"},
        {{"set", "o0", "up"}, 2, "whole number"},
        {{"set", "o10", "on"}, 2, "a share such as 50%"},
        {{"set", "o10", "101%"}, 2, "from 0 to 100 %"},
        {{"set", "o0"}, 2, "VALUE"},
        {{"dance"}, 2, "dance"},
        {{"monitor", "--count", "1", "--timeout", "50ms"}, 4, "Only 0 of 1 events"},
        {{"monitor", "--timeout", "soon"}, 2, "such as 2s"},
        {{"monitor", "--timeout", "5m"}, 2, "such as 2s"},
        {{"monitor", "--count", "-1"}, 2, "--count must be a whole number from 1\n"},
        {{"monitor", "--count", "0"}, 2, "--count must be a whole number from 1\n"},
        {{"watch"}, 2, "use monitor"},
    };
    for (const auto& [arguments, status, text] : cases) {
        const Outcome outcome = daemon.vaioctl(arguments);
        BOOST_TEST(outcome.status == status, outcome.errors);
        CHECK_CONTAINS(outcome.errors, text);
    }
    daemon.stop();
    const Outcome outcome = daemon.vaioctl({"list"});
    BOOST_TEST(outcome.status == 3);
    CHECK_CONTAINS(outcome.errors, "not running");
}

BOOST_AUTO_TEST_CASE(a_user_without_access_is_told_what_to_do) {
    const Outcome outcome = run(
        {"sh", "-c",
         fmt::format("chmod 0 {1} && {2} {0} -s {1} list", built_path("vaioctl"), daemon.socket(),
                     geteuid() == 0 ? "setpriv --inh-caps=-all --bounding-set=-all" : "")});
    BOOST_TEST(outcome.status == 3);
    CHECK_CONTAINS(outcome.errors, "Permission denied; join the group");
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_CASE(another_server_is_used_by_number) {
    const Folder folder;
    write_file(folder / "server.sh", R"(printf 'VAIO 1\n\n'
while read -r line; do
    case $line in
    Q) printf 'O 1\nI 15\n\n' ;;
    'I 1') printf '1 12\n\n' ;;
    *) printf 'E 1\n' ;;
    esac
done)");
    Process server({"socat", "-d", "-d", "UNIX-LISTEN:" + folder / "socket",
                    "EXEC:sh " + folder / "server.sh"});
    server.errors->wait_for("listening");
    BOOST_TEST(run({built_path("vaioctl"), "-s", folder / "socket", "get", "1"}).output == "12\n");
}

BOOST_AUTO_TEST_CASE(a_scan_says_what_is_wrong_with_its_target) {
    const std::pair<std::vector<std::string>, const char*> cases[] = {
        {{"scan", "/dev/ttyACM0"}, "There is no driver"},
        {{"scan", "sim"}, "no driver sim with a scan"},
        {{"scan", "gpio", "/dev/gpiochip0"}, "write KEY=VALUE"},
        {{"scan", "gpio", "baud=3"}, "unknown key baud"},
        {{"control", "gpio"}, "no driver gpio with a control; name one of rio"},
    };
    for (auto [words, message] : cases) {
        words.insert(words.begin(), built_path("vaioctl"));
        const Outcome outcome = run(words);
        BOOST_TEST(outcome.status == 2);
        CHECK_CONTAINS(outcome.errors, message);
    }
}

BOOST_AUTO_TEST_CASE(values_are_shown_in_real_units) {
    const Daemon daemon(sim_device + sim_output(0) +
                        sim_output(1,
                                   "range = [-100, 100]\ninitial = 150\nscale = 0.5\noffset = 2\n"
                                   "scale_unit = '°C'"));
    BOOST_TEST(daemon.vaioctl({"list"}).output ==
               "CHANNEL  NAME  DIRECTION  DEVICE  MAX  VALUE  REAL\n"
               "0        o0    output     sim     1    0      -\n"
               "1        o1    output     sim     200  150    26 °C\n");
    CHECK_CONTAINS(daemon.vaioctl({"get", "--json", "1"}).output, R"("real":26.0,"unit":"°C")");
    BOOST_TEST(daemon.vaioctl({"list", "--names"}).output == "o0\no1\n");
    CHECK_CONTAINS(daemon.vaioctl({"list", "--names", "--json"}).output,
                   R"([{"channel":0,"name":"o0"},)");

    const Daemon far(sim_device + sim_output(0, "range = [0, 99999999]\ninitial = 12345678\n"
                                                "scale = 1\nscale_unit = 'mm'"));
    CHECK_CONTAINS(far.vaioctl({"list"}).output, " 12345678 mm\n");
}

BOOST_AUTO_TEST_CASE(monitor_counts_and_sigrok_reads_its_dump) {
    const Daemon daemon(sim_device +
                        "[channel.0]\ndevice = 'sim'\ndirection = 'input'\n"
                        "name = 'a clock'\nwave = 'square'\nperiod = '10ms'\n"
                        "[channel.1]\ndevice = 'sim'\ndirection = 'input'\nrange = [-2, 1]");
    const Outcome lines = daemon.vaioctl({"monitor", "--count", "3"});
    BOOST_TEST(lines.status == 0);
    BOOST_TEST(count(lines.output, " a clock ") == 3U);
    BOOST_TEST(daemon.vaioctl({"monitor", "--timeout", "0.05", "1"}).status == 0);

    write_file(daemon.folder / "dump", daemon.vaioctl({"monitor", "--vcd", "--count", "4"}).output);
    const std::string sigrok = "sigrok-cli -I vcd -i " + daemon.folder / "dump";
    CHECK_CONTAINS(shell(sigrok + " --show"), "- a_clock: logic\n- channel1[1]: logic");
    // Between its first edge and its last, the wave stays at each level for 5000 samples of 1 µs.
    const std::string runs = shell(sigrok + " -O csv | grep '^[01],' | uniq -c");
    CHECK_CONTAINS(runs, " 5000 0,1,0\n");
    CHECK_CONTAINS(runs, " 5000 1,1,0\n");
}

BOOST_AUTO_TEST_CASE(a_dump_shows_each_event_of_an_input_with_one_edge) {
    const Daemon daemon(sim_device + "[channel.0]\ndevice = 'sim'\ndirection = 'input'\n"
                                     "wave = 'square'\nperiod = '10ms'\nedge = 'rising'");
    const std::string dump = daemon.vaioctl({"monitor", "--vcd", "--count", "3"}).output;
    BOOST_TEST(count(dump, "\n0c0_0\n#") == 3U, dump);
}

BOOST_AUTO_TEST_CASE(monitor_names_a_device_that_is_down_and_gives_up_on_a_silent_server) {
    Daemon daemon("device.box = { driver = 'rioc', serial = 'absent' }\n"
                  "channel.0 = { device = 'box', online = true }");
    const std::vector<std::string> monitor = {"monitor", "--timeout", "50ms"};
    wait_until([&] { return contains(daemon.vaioctl(monitor).errors, "box is down: Could not"); },
               "the warning");

    const Folder folder;
    write_file(folder / "server.sh", R"(printf 'VAIO 1\n\n'; cat >/dev/null)");
    Process server({"socat", "-d", "-d", "UNIX-LISTEN:" + folder / "socket",
                    "EXEC:sh " + folder / "server.sh"});
    server.errors->wait_for("listening");
    const Outcome outcome =
        run({built_path("vaioctl"), "-s", folder / "socket", "monitor", "--timeout", "50ms"});
    BOOST_TEST(outcome.status == 3);
    CHECK_CONTAINS(outcome.errors, "does not answer");
}

BOOST_AUTO_TEST_CASE(watch_draws_on_a_terminal_and_puts_it_back) {
    const Daemon daemon(sim_device + sim_output(0, "pulse = '1ms'") + sim_input(1, 0));
    const Result<Pty> pty = Pty::create(daemon.folder / "tty");
    Stream terminal{Fd(dup(pty->fd()))};
    Process watch({"sh", "-c",
                   fmt::format("exec {} -s {} watch i1 >{}", built_path("vaioctl"), daemon.socket(),
                               daemon.folder / "tty")});
    terminal.wait_for("▁");
    Client(daemon).set(0, 1);
    terminal.wait_for("█");
    watch.signal(SIGTSTP);
    terminal.wait_for("\033[?1049l");
    wait_until(
        [&] {
            watch.signal(SIGCONT);
            return count(terminal.pending(), "\033[?1049h") == 2;
        },
        "the view to return");
    watch.signal(SIGINT);
    BOOST_TEST(watch.wait() == 0);
    wait_until([&] { return terminal.pending().ends_with("\033[?1049l"); }, "the first screen");
}

BOOST_AUTO_TEST_CASE(a_server_on_the_network_is_verified_and_given_its_password) {
    const Folder files;
    const std::u16string from_notepad = u"\ufeffopen sesame\r\n";
    write_file(files / "password",
               {reinterpret_cast<const char*>(from_notepad.data()), 2 * from_notepad.size()});
    shell(
        fmt::format("cd {} && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
                    "-subj /CN=board -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert",
                    files / ""));
    const std::string locked = fmt::format("password_file = '{}'\n", files / "password");
    const Endpoint plain{"127.0.0.1", free_port()};
    Daemon daemon(tcp_listener(plain, locked));
    const Endpoint secure{"127.0.0.1", free_port()};
    BOOST_REQUIRE(
        daemon.reload(sim_device + sim_output(0, "initial = 1") + tcp_listener(plain, locked) +
                      tcp_listener(secure, locked + fmt::format("tls_cert = '{}'\ntls_key = '{}'",
                                                                files / "cert", files / "key"))));
    const std::string tcp = " -s tcp://" + plain.text();
    const std::string tls = " -s tls://" + secure.text();
    const std::string trusting = " --ca-file cert --password-file password";
    const std::tuple<const char*, std::string, int, const char*> cases[] = {
        {"open sesame", tcp, 0, "1\n"},
        {"", tls + trusting, 0, "1\n"},
        {"", tcp, 3, "needs a password"},
        {"", tcp + " --password-file /dev/null", 2, "first line must be a password"},
        {"open", tcp, 3, "The password is wrong"},
        {"open sesame", tls, 3, "self-signed certificate"},
        {"", fmt::format(" -s tls://localhost:{}{}", secure.port, trusting), 3,
         "hostname mismatch"},
        {"", " -s tls://" + plain.text(), 3, "use tcp://"},
        {"", " -s http://" + plain.text(), 2, "must be a path"},
        {"", " -s " + plain.text(), 3, "write tcp://127.0.0.1:"},
        {"", " -s tcp://" + secure.text(), 3, "use tls://"},
        {"", tls + " --ca-file nothing", 2, "No such file"},
        {"", tls + " --ca-file password", 2, "a PEM certificate"},
    };
    for (const auto& [password, arguments, status, text] : cases) {
        const Outcome outcome =
            run({"sh", "-c",
                 fmt::format("cd {} && VAIO_PASSWORD='{}' {}{} get 0", files / "", password,
                             built_path("vaioctl"), arguments)});
        BOOST_TEST(outcome.status == status, arguments);
        CHECK_CONTAINS(outcome.output + outcome.errors, text);
    }
}

BOOST_AUTO_TEST_CASE(any_certificate_of_the_chain_can_be_trusted_and_the_name_is_sent) {
    const Folder files;
    const std::string issue =
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
    shell(fmt::format(
        "cd {0} && {1} -subj /CN=root -keyout root.key -out root && "
        "{1} -subj /CN=middle -CA root -CAkey root.key -keyout middle.key -out middle && "
        "{1} -subj /CN=localhost -CA middle -CAkey middle.key -keyout key -out own && "
        "{1} -subj /CN=localhost -keyout other.key -out other && cat own middle >chain",
        files / "", issue));
    const Endpoint at{"127.0.0.1", free_port()};
    const auto get = [&](const char* trusted) {
        return run({built_path("vaioctl"), "-s", fmt::format("tls://localhost:{}", at.port),
                    "--ca-file", files / trusted, "get", "0"});
    };
    {
        const Daemon daemon(sim_device + sim_output(0) +
                            tcp_listener(at, fmt::format("tls_cert = '{}'\ntls_key = '{}'",
                                                         files / "chain", files / "key")));
        for (const char* trusted : {"root", "middle", "own"})
            BOOST_TEST(get(trusted).output == "0\n", trusted);
        CHECK_CONTAINS(get("other").errors, "Could not verify");
    }

    // Only a client that sends the name gets the certificate that it trusts.
    Process proxy({"openssl", "s_server", "-accept", at.text(), "-cert", files / "other", "-key",
                   files / "other.key", "-servername", "localhost", "-cert2", files / "own",
                   "-key2", files / "key"});
    proxy.io->wait_for("ACCEPT");
    proxy.io->send("E 6 the right name\n");
    CHECK_CONTAINS(get("own").errors, "the right name");
}

BOOST_AUTO_TEST_CASE(list_marks_a_clamped_reading_and_the_first_is_logged) {
    const Daemon daemon(sim_device + sim_output(0, "range = [0, 9]") +
                        sim_input(1, 0, "range = [0, 5]"));
    Client client(daemon);
    for (const unsigned value : {7, 5, 8}) {
        client.set(0, value);
        BOOST_TEST(contains(daemon.vaioctl({"list"}).output, "clamped") == (value > 5));
    }
    CHECK_CONTAINS(daemon.log(), "the reading 7 is clamped to its range [0, 5]");
    BOOST_TEST(count(daemon.log(), "clamped") == 1U);
}

BOOST_AUTO_TEST_CASE(set_takes_words_shares_and_units) {
    const Daemon daemon(sim_device + sim_output(0) +
                        sim_output(1, "range = [-100, 100]\nscale = 0.5\nscale_unit = 'V'"));
    const std::tuple<const char*, const char*, unsigned> cases[] = {
        {"0", "ON", 1},   {"0", "off", 0},   {"1", "25%", 50}, {"1", "12.5 V", 125},
        {"1", "-50V", 0}, {"1", "off", 100}, {"1", "7", 7}};
    for (const auto& [channel, text, value] : cases) {
        BOOST_TEST(daemon.vaioctl({"set", channel, text}).errors == "");
        BOOST_TEST(Client(daemon).get(std::stoi(channel)) == value, text);
    }
    CHECK_CONTAINS(daemon.vaioctl({"set", "1", "51V"}).errors, "from -50 to 50 V");
    CHECK_CONTAINS(daemon.vaioctl({"set", "1", "5mV"}).errors, "with the unit V");
    CHECK_CONTAINS(daemon.vaioctl({"set", "1", "nan%"}).errors, "from 0 to 100 %");
}
