#include <atomic>
#include <deque>
#include <thread>

#include "hal/io/pty.h"
#include "proto/text.h"
#include "tests/bench/metronome.h"
#include "tests/support/i2c_chips.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

Samples time_writes(const Wire& wire, unsigned count = 2000) {
    return measure(count, [&](unsigned i) { wire.ask(i % 2 ? "O 0 0\n" : "O 0 1\n"); });
}

// A second's worth.
double count_writes(const Wire& wire) {
    std::string batch;
    for (int i = 0; i < 128; ++i)
        batch += "O 0 1\nO 0 0\n";
    const std::string replies(256, '\n');
    return 256e6 / measure(200, [&](unsigned) { wire.ask(batch, replies); }).median();
}

// For tests/bench/plot.py.
void print_distribution(std::string_view name, Samples& samples) {
    fmt::print("distribution\t{}", name);
    for (int step = 0; step <= 200; ++step)
        fmt::print("\t{:.2f}", samples.quantile(step / 200.0));
    fmt::print("\n");
}

// The least that a server can do, on a port or a path. With a chip, it writes to a line too.
struct Floor : Process {
    template <class... Chip>
    explicit Floor(const std::string& where, const Chip&... chip)
        : Process({built_path("tests/bench/floor"), where, chip...}) {
        io->wait_for("ready");
    }
};

// On one processor, the scheduler's choice of who runs first would outweigh the server's work.
void compare_on_unix_socket(const Daemon& daemon) {
    const Floor floor(daemon.folder / "floor");
    const Wire to_daemon(connect_to(daemon.socket()));
    const Wire to_floor(connect_to(daemon.folder / "floor"), "");
    for (const int priority : {50, 0}) {
        const sched_param setting{priority};
        for (const pid_t pid : {daemon.process->pid(), floor.pid()})
            sched_setscheduler(pid, priority ? SCHED_FIFO : SCHED_OTHER, &setting);
        const double own = time_writes(to_daemon).median();
        const double least = time_writes(to_floor).median();
        row(priority ? "The same on the UNIX socket, with `realtime_priority`"
                     : "The same on the UNIX socket, without",
            "", true, fmt::format("{:.2f} × ({:.1f} against {:.1f} µs)", own / least, own, least));
    }
}

Samples time_edges(const Served& served) {
    const Pull pull(served.chip, 1);
    const Wire listener(served.port);
    listener.ask("A 1\nL\n");
    return measure(2000, [&](unsigned i) {
        pull(i % 2 == 0);
        listener.expect(i % 2 ? "1 0\n" : "1 1\n");
    });
}

Samples time_writes_among_many() {
    const Served served(filler(4096));
    std::deque<Wire> idle;
    while (idle.size() < 1000)
        idle.emplace_back(served.port);
    return time_writes(Wire(served.port));
}

} // namespace

BOOST_AUTO_TEST_CASE(round_trips) {
    const uint16_t port = free_port();
    const Floor floor(std::to_string(port));
    const Wire to_floor(port, "");
    Samples least = time_writes(to_floor);
    const double most = count_writes(to_floor);
    print_distribution("The floor", least);

    const GpioSim chip("bare", {"BARE"});
    const uint16_t bare_port = free_port();
    const Floor bare(std::to_string(bare_port), "/dev/" + chip.name());
    const Wire to_bare(bare_port, "");

    std::optional<Served> served(std::in_place);
    const Wire wire(served->port);
    Samples writes = time_writes(wire);
    print_distribution("O on a GPIO line", writes);
    compare("`O` on a GPIO line, round trip", 1.10, "the floor", writes.median(), least.median());
    compare_on_unix_socket(served->daemon);

    Samples edges = time_edges(*served);
    print_distribution("GPIO edge to a listener", edges);
    // Every second event also pays for a TCP acknowledgement. This is the median of those.
    compare("GPIO edge to a listening client", 1.45, "the floor", edges.quantile(0.75),
            least.median());

    const double rate = count_writes(wire);
    row("GPIO writes, 256 in flight", "≥ 1/13 of the floor", rate * 13 >= most,
        fmt::format("1/{:.1f} ({:.2f} against {:.2f} M/s)", most / rate, rate / 1e6, most / 1e6));
    row("A bare libgpiod loop: round trip, and 256 in flight", "", true,
        fmt::format("{:.2f} × and 1/{:.1f}", time_writes(to_bare).median() / least.median(),
                    most / count_writes(to_bare)));

    wire.ask("A 1\nL\n");
    Samples cycles = measure(
        2000, [&](unsigned i) { wire.ask(i % 2 ? "S\nO 0 0\nL\n" : "S\nO 0 1\nL\n", "\n\n"); });
    print_distribution("S, O and L together", cycles);
    compare("`S`, `O`, `L` sent together", 1.15, "one `O`", cycles.median(), writes.median());

    served.reset();
    compare("`O` with 4096 channels and 1000 idle clients", 1.05, "the small table",
            time_writes_among_many().median(), writes.median());
}

// On a UNIX socket: TCP acknowledges differently when a round takes longer, which would show here.
BOOST_AUTO_TEST_CASE(listeners) {
    const Served served(filler(4));
    const Wire writer(served.port);
    std::deque<Wire> listeners;
    std::vector<double> costs;
    for (const unsigned count : {1, 10, 100, 1000}) {
        while (listeners.size() < count)
            listeners.emplace_back(connect_to(served.daemon.socket())).ask("A 3\nL\n");
        Samples events = measure(20, [&](unsigned i) {
            writer.ask(i % 2 ? "O 2 0\n" : "O 2 1\n");
            // From the last, or each event would cost a switch between the two processes.
            for (auto listener = listeners.rbegin(); listener != listeners.rend(); ++listener)
                listener->expect(i % 2 ? "3 0\n" : "3 1\n");
        });
        costs.push_back(events.median() / count);
    }
    row("One event to 1, 10, 100 and 1000 listeners", "cost per listener does not grow",
        std::ranges::is_sorted(costs, [](double a, double b) { return a > 1.03 * b; }),
        fmt::format("1, {:.2f}, {:.2f} and {:.2f} × ({:.1f} µs for one)", costs[1] / costs[0],
                    costs[2] / costs[0], costs[3] / costs[0], costs[0]));
}

BOOST_AUTO_TEST_CASE(bad_neighbours) {
    const double alone = [] {
        const Served quiet;
        return time_writes(Wire(quiet.port)).quantile(0.99);
    }();
    const Ads1115 adc;
    const Folder folder;
    const Result<Pty> dead = Pty::create(folder / "port");
    const Served served(
        fmt::format("[device.adc]\ndriver = 'iio'\nname = 'ads1015'\npoll = '1ms'\n"
                    "[channel.2]\ndevice = 'adc'\nattribute = 'in_voltage0'\n"
                    "[channel.3]\ndevice = 'adc'\nattribute = 'in_voltage1'\n"
                    "[device.bus]\ndriver = 'turag'\nserial = '{}'\ntimeout = '5ms'\n"
                    "[channel.4]\ndevice = 'bus'\naddress = 1\ntype = 'digital_in'\nindex = 0\n",
                    folder / "port"));
    const Wire listener(served.port);
    listener.ask("A\nL\n");
    const Wire wire(served.port);
    Samples beside = time_writes(wire, 40'000);
    const double slow = beside.quantile(0.99);
    BOOST_REQUIRE(std::stoi(served.daemon.status("adc", "requests")) > 10);
    BOOST_REQUIRE(std::stoi(served.daemon.status("bus address 1", "timeouts")) > 3);

    std::atomic<bool> flooding = true;
    std::thread flood([&, flooder = Wire(served.port)] {
        std::string commands;
        std::string replies;
        while (replies.size() < 4000) {
            commands += "I 1\n";
            replies += "1 0\n\n";
        }
        while (flooding)
            flooder.ask(commands, replies);
    });
    Samples flooded = time_writes(wire);
    flooding = false;
    flood.join();
    row("p99 of `O` beside a blocking ADC and a dead slave", "", true,
        fmt::format("{:.1f} × ({:.1f} against {:.1f} µs alone; worst {:.0f} µs)", slow / alone,
                    slow, alone, beside.quantile(1)));
    row("The same with a flooding client too", "", true,
        fmt::format("{:.1f} × ({:.1f} µs)", flooded.quantile(0.99) / alone,
                    flooded.quantile(0.99)));
}

BOOST_AUTO_TEST_CASE(timing) {
    const Daemon daemon(sim_device + sim_output(0, "delay = '5ms'\npulse = '1500us'") +
                        sim_input(1, 0));
    Client listener(daemon);
    listener.ask("+stamps");
    listener.listen({1});
    const auto next_edge = [&] {
        return Time(parse_number<int64_t>(listener.line().substr(4)).value() * 1ns);
    };
    Client writer(daemon);
    Samples delays;
    Samples widths;
    for (int i = 0; i < 300; ++i) {
        const Time sent = now();
        BOOST_REQUIRE(write(writer.fd(), "O 0 1\n", 6) == 6);
        usleep(10'000); // so as not to take the one processor from the daemon
        const Time on = next_edge();
        delays.add(on - sent - 5ms);
        widths.add(next_edge() - on - 1500us);
    }
    for (const auto& [name, errors] : {std::pair{"`pulse` width", &widths}, {"`delay`", &delays}})
        row(name, "p99 error ≤ 100 µs", errors->quantile(0.99) <= 100 && errors->quantile(0) >= 0,
            fmt::format("+{:.0f} µs (least {:+.0f} µs)", errors->quantile(0.99),
                        errors->quantile(0)));
}

BOOST_AUTO_TEST_CASE(busy_process) {
    const Process busy({"sh", "-c", "while :; do :; done"});
    double worst[2]{};
    for (const bool has_priority : {false, true}) {
        Metronome metronome(has_priority ? realtime : "");
        worst[has_priority] = metronome.worst_lateness([] { usleep(500'000); });
    }
    row("Latest pulse beside a busy process, with and without `realtime_priority`", "", true,
        fmt::format("{:.0f} against {:.0f} µs", worst[1], worst[0]));
}
