// How late a pulse can be, beside each kind of work.

#include <deque>

#include <openssl/ssl.h>

#include "hal/io/tls.h"
#include "tests/bench/metronome.h"
#include "tests/support/web.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::string tls_keys(const Folder& files) {
    shell("cd " + files / "" +
          " && openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=board -keyout key -out cert");
    return fmt::format("tls_cert = '{}'\ntls_key = '{}'", files / "cert", files / "key");
}

void repeat(unsigned times, const std::function<void()>& step) {
    for (unsigned i = 0; i < times; ++i) {
        step();
        usleep(1000 + 37 * i); // so that each starts at another point of the period
    }
}

struct Loaded {
    void beside(std::string_view what, double limit, const std::function<void()>& work) const {
        const double latest = metronome.worst_lateness(work);
        row(fmt::format("Latest pulse beside {}", what), limit ? fmt::format("≤ {} µs", limit) : "",
            latest <= limit, fmt::format("{:.0f} µs", latest));
    }

    void flood() const {
        std::string commands;
        while (commands.size() < 16000)
            commands += "O 2 1\nO 2 0\n";
        const std::string replies(commands.size() / 6, '\n');
        const Wire flooder(connect_to(daemon.socket()));
        repeat(50, [&] { flooder.ask(commands, replies); });
    }

    // They leave the track's events alone, which would keep a slow board busy.
    void come_and_leave(unsigned count) const {
        std::string commands = "A\nR 0\nR 1\n";
        for (unsigned number = 4088; number < 4096; ++number)
            commands += fmt::format("R {}\n", number);
        std::deque<Wire> clients;
        while (clients.size() < count)
            clients.emplace_back(connect_to(daemon.socket())).ask(commands, std::string(11, '\n'));
    }

    Folder files;
    Endpoint secure{"127.0.0.1", free_port()};
    Metronome metronome{realtime + filler(4080) + tcp_listener(secure, tls_keys(files))};
    Daemon& daemon = metronome.daemon;
};

} // namespace

BOOST_FIXTURE_TEST_CASE(load_of_commands, Loaded) {
    beside("nothing", 0, [] { usleep(200'000); });
    beside("a flooding client", 250, [&] { flood(); });
    beside("a client that keeps the daemon busy for over a second", 250, [&] {
        const Wire flooder(connect_to(daemon.socket()));
        for (const Time end = now() + 1200ms; now() < end;)
            flooder.ask("A\nR\nA\nR\nA\nR\n", "\n\n\n\n\n\n");
    });
    beside("`+channels`, `I` and `Q`", 250, [&] {
        Client client(daemon);
        repeat(10, [&] {
            for (const char* command : {"+channels", "I", "Q"})
                client.ask(command);
        });
    });
    dial(secure); // the kernel takes 7 ms to prepare for its first connection
    beside("TLS handshakes, RSA-2048", 250, [&] {
        const Certificate context(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
        repeat(20, [&] {
            const Fd socket = dial(secure);
            const std::unique_ptr<SSL, void (*)(SSL*)> tls(SSL_new(context.get()), SSL_free);
            SSL_set_fd(tls.get(), socket.get());
            char greeting[16];
            BOOST_REQUIRE(SSL_connect(tls.get()) == 1 &&
                          SSL_read(tls.get(), greeting, sizeof greeting) > 0);
        });
    });
}

BOOST_FIXTURE_TEST_CASE(load_of_clients, Loaded) {
    beside("32 clients that monitor every input and leave", 250,
           [&] { repeat(10, [&] { come_and_leave(32); }); });
    beside("1023 such clients", 250, [&] {
        come_and_leave(1023);
        usleep(500'000);
    });
    beside("32 clients whose queues fill until they are closed", 250, [&] {
        std::deque<Wire> clients;
        while (clients.size() < 32)
            clients.emplace_back(connect_to(daemon.socket())).ask("A 3\n");
        flood();
    });
    std::deque<Wire> listeners;
    while (listeners.size() < 1000)
        listeners.emplace_back(connect_to(daemon.socket())).ask("A 3\nL\n");
    const Wire writer(connect_to(daemon.socket()));
    beside("one event for 1000 listeners", 250, [&] {
        repeat(4, [&] {
            for (const char level : {'1', '0'}) {
                writer.ask(fmt::format("O 2 {}\n", level));
                for (const Wire& listener : listeners)
                    listener.expect(fmt::format("3 {}\n", level));
            }
        });
    });
}

BOOST_FIXTURE_TEST_CASE(load_of_reloads, Loaded) {
    beside("a reload of the same file", 1000,
           [&] { repeat(2, [&] { daemon.reload(metronome.config); }); });
    std::string renamed = metronome.config;
    renamed.replace(renamed.find("device.sim"), 10, "device.SIM"); // This makes it another device.
    beside("a reload that changes a device of 4000 channels", 1000, [&] {
        for (const std::string& config : {renamed, metronome.config})
            BOOST_REQUIRE(daemon.reload(config));
        usleep(50'000);
    });
    beside("a burst of 4000 log lines", 250, [&] {
        std::string mistakes;
        for (unsigned number = 0; number < 4000; ++number)
            mistakes += fmt::format("[channel.{}]\n", number);
        repeat(2, [&] { daemon.reload(mistakes); });
    });
}

// The delay is counted from the stamp of a plain write just before it.
BOOST_AUTO_TEST_CASE(delayed_writes) {
    const Daemon daemon(realtime + filler(4096) + sim_output(0, "delay = '1ms'") + sim_input(1, 0));
    const Wire writer(connect_to(daemon.socket()));
    constexpr unsigned count = 400;
    Samples late;
    const double latest = worst_of_five([&] {
        Client client(daemon);
        for (const char* command : {"+stamps", "A 1", "A 3"})
            client.ask(command);
        unsigned level = 0;
        repeat(count, [&] {
            writer.ask(fmt::format("O 2 {0}\nO 0 {0}\n", level ^= 1), "\n\n");
            usleep(1000);
        });
        client.send("L\n");
        const auto stamp = [&] { return *parse_number<int64_t>(client.line().substr(4)) * 1ns; };
        for (unsigned i = 0; i < count; ++i) {
            const Duration written = stamp();
            late.add(stamp() - written - 1ms);
        }
        return late.quantile(1);
    });
    row("Latest delayed write beside nothing", "≤ 10 µs", latest <= 10,
        fmt::format("{:.1f} µs (median {:.1f} µs)", latest, late.median()));
}

BOOST_AUTO_TEST_CASE(pages) {
    Metronome metronome(realtime + filler(4080), 2ms, 4100us, 1);
    double size = 0;
    const double latest = worst_of_five([&] {
        const Web web(metronome.daemon.socket());
        std::vector<std::unique_ptr<Stream>> pages;
        Samples late = metronome.lateness([&] {
            while (pages.size() < 20)
                pages.emplace_back(web.events("?page"))->wait_for("]\n\n");
            Client client(metronome.daemon);
            for (int round = 0; round < 10; ++round) {
                for (const char* command : {"+channels", "I", "Q"})
                    client.ask(command);
                let_pass(200ms);
            }
        });
        size = std::max(size, private_megabytes(*web.process));
        return late.quantile(1);
    });
    row("Latest pulse with 20 pages of `vaio-web` open", "≤ 250 µs", latest <= 250,
        fmt::format("{:.0f} µs", latest));
    row("Private memory of `vaio-web`, with 20 pages open", "≤ 10 MB", size <= 10,
        fmt::format("{:.1f} MB", size));
}
