#include "tests/support/daemon.h"
#include "tests/support/sim_table.h"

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
    CHECK_CONTAINS(output_of({"list"}), "-      sim: The channel has no known value yet\n");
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
            return contains(monitor.io->pending(), "i1 1\ni1 0\n");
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
        {{"set", "o0", "on"}, 2, "whole number"},
        {{"set", "o0"}, 2, "VALUE"},
        {{"dance"}, 2, "dance"},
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
        {{"scan", "sim"}, "has no scan"},
        {{"scan", "gpio", "/dev/gpiochip0"}, "write KEY=VALUE"},
        {{"scan", "gpio", "baud=3"}, "unknown key baud"},
        {{"control", "gpio"}, "has no control"},
    };
    for (auto [words, message] : cases) {
        words.insert(words.begin(), built_path("vaioctl"));
        const Outcome outcome = run(words);
        BOOST_TEST(outcome.status == 2);
        CHECK_CONTAINS(outcome.errors, message);
    }
}
