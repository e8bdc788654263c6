// The test plays systemd: it passes a socket, and takes the notifications.

#include <csignal>

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>

#include "hal/io/paths.h"
#include "proto/text.h"
#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

constexpr std::string_view table = R"(
device.sim = { driver = "sim" }
channel.0 = { device = "sim", direction = "output" }
)";

Fd bound_socket(int type, const std::string& path) {
    Fd fd(socket(AF_UNIX, type | SOCK_CLOEXEC, 0));
    const sockaddr_un address = socket_address(path);
    BOOST_TEST_REQUIRE(
        bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0);
    return fd;
}

void wait_for_verdict(const std::string& word) {
    wait_until([&] { return shell("readlink $RUNTIME_DIRECTORY/.loaded || true") == word; }, word);
}

struct Manager {
    Manager() {
        BOOST_TEST_REQUIRE(listen(listening.get(), 8) == 0);
        BOOST_TEST_REQUIRE(chmod(path.c_str(), 0664) == 0);
        configure("socket");
    }

    void configure(std::string_view socket) const {
        write_file(file, fmt::format("{}[[listen]]\nunix = \"{}\"\n", table, socket));
    }

    // `variables` is shell text.
    void start(std::string_view variables = "") {
        const Fd inherited(fcntl(listening.get(), F_DUPFD, 4));
        const std::string script =
            fmt::format(R"(LISTEN_PID=$$ LISTEN_FDS=1 NOTIFY_SOCKET=$2 {} exec "$0" -c "$1" 3<&{})",
                        variables, inherited.get());
        daemon.emplace(std::vector<std::string>{"bash", "-c", script, built_path("vaiod"), file,
                                                folder / "notify"});
    }

    std::string notification() const {
        char text[1024];
        ssize_t size = 0;
        wait_until([&] { return (size = recv(notify.get(), text, sizeof text, MSG_DONTWAIT)) > 0; },
                   "a notification");
        return {text, static_cast<size_t>(size)};
    }

    // Returns the notification that ends it.
    std::string reload() const {
        const auto before = now().time_since_epoch() / 1us;
        daemon->signal(SIGHUP);
        const std::string text = notification();
        BOOST_TEST_REQUIRE(text.starts_with("RELOADING=1\nMONOTONIC_USEC="), text);
        const int64_t time = parse_number<int64_t>(text.substr(text.rfind('=') + 1)).value_or(0);
        BOOST_TEST((before <= time && time <= now().time_since_epoch() / 1us));
        return notification();
    }

    Folder folder;
    std::string file = folder / "vaiod.toml";
    std::string path = folder / "socket";
    Fd listening = bound_socket(SOCK_STREAM, path);
    Fd notify = bound_socket(SOCK_DGRAM, folder / "notify");
    std::optional<Process> daemon;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(a_service_from_start_to_stop, Manager) {
    Fd early = connect_to(path);
    start("JOURNAL_STREAM=1:1");
    BOOST_TEST(notification() == "READY=1\nSTATUS=Serving 1 channel on " + path);
    Client client(std::move(early));
    client.set(0, 1);

    write_file(file, "mistake");
    BOOST_TEST(reload() == "READY=1\nSTATUS=Could not reload; still serving 1 channel on " + path);
    wait_for_verdict("no");
    configure("other");
    BOOST_TEST(reload() == "READY=1\nSTATUS=Serving 1 channel on " + folder / "other");
    wait_for_verdict("yes");
    daemon->errors->wait_for("Nothing answers on systemd's socket " + path);
    configure("socket");
    BOOST_TEST(reload() == "READY=1\nSTATUS=Serving 1 channel on " + path);
    BOOST_TEST(Client(connect_to(path)).get(0) == 1U);

    daemon->signal(SIGTERM);
    CHECK_CONTAINS(notification(), "STOPPING=1\n");
    BOOST_TEST(daemon->wait() == 0);
    BOOST_TEST(daemon->errors->rest().starts_with("Serving")); // that was not the journal

    // The socket is as systemd made it, and keeps a client for the next daemon.
    BOOST_TEST(shell("stat -c %a " + path) == "664");
    Fd waiting = connect_to(path);
    start();
    Client(std::move(waiting)).set(0, 1);
}

BOOST_FIXTURE_TEST_CASE(the_watchdog_is_fed, Manager) {
    start("WATCHDOG_USEC=40000 WATCHDOG_PID=$$");
    CHECK_CONTAINS(notification(), "READY=1\n");
    for (int i = 0; i < 3; ++i)
        BOOST_TEST(notification() == "WATCHDOG=1");
}

BOOST_FIXTURE_TEST_CASE(the_journal_gets_priorities, Manager) {
    start("JOURNAL_STREAM=$(stat -Lc %d:%i /proc/$$/fd/2)");
    daemon->errors->wait_for("<6>Serving 1 channel");
    write_file(file, "mistake");
    daemon->signal(SIGHUP);
    daemon->errors->wait_for("\n<3>Could not reload");
}
