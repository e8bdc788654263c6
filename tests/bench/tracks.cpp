#include <atomic>
#include <thread>

#include <poll.h>

#include "hal/drivers/gpio/kernel.h"
#include "tests/bench/metronome.h"
#include "tests/support/gpio_table.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// The least that a program can do with libgpiod: wait for edges, read them, and perhaps set a line.
class BareLoop {
public:
    BareLoop(const GpioSim& chip, const std::vector<unsigned>& inputs, bool sets_output)
        : input_(gpio::Request::make("/dev/" + chip.name(), inputs, {gpio::Settings::Use::edges})),
          output_(gpio::Request::make("/dev/" + chip.name(), {2}, {gpio::Settings::Use::output})),
          thread_([this, sets_output] { serve(sets_output); }) {
        usleep(10'000);
    }
    ~BareLoop() {
        is_running_ = false;
        thread_.join();
    }

    std::atomic<size_t> edges = 0;
    std::atomic<Time> set_at;

private:
    void serve(bool sets_output) {
        const sched_param priority{50};
        sched_setscheduler(0, SCHED_FIFO, &priority);
        std::vector<pollfd> watched;
        for (const int fd : input_->descriptors()) {
            fcntl(fd, F_SETFL, O_NONBLOCK);
            watched.push_back({fd, POLLIN});
        }
        for (gpio::Edges read; is_running_; read.list.clear()) {
            if (poll(watched.data(), watched.size(), 200) <= 0)
                continue;
            input_->read_edges(read);
            if (sets_output) {
                output_->write(read.list.back().rising);
                set_at = now();
            }
            edges += read.list.size();
        }
    }

    std::unique_ptr<gpio::Request> input_;
    std::unique_ptr<gpio::Request> output_;
    std::atomic<bool> is_running_ = true;
    std::thread thread_;
};

struct Lines {
    // The reader has the higher priority, so it has done its work when the pull returns. `set_at`
    // gives the time at which its write returned.
    double time_edges(const std::function<Time()>& set_at) const {
        Samples samples;
        for (int i = 0; i < 300; ++i) {
            const Time start = now();
            a(true);
            BOOST_REQUIRE(chip.level(2));
            samples.add(set_at() - start);
            a(false);
            usleep(2000);
        }
        return samples.median();
    }

    // Counts a second.
    double turn() const {
        const Time start = now();
        for (unsigned count = 0; count < counts; ++count)
            (count % 2 ? b : a)(count % 4 < 2);
        return counts / std::chrono::duration<double>(now() - start).count();
    }

    static std::string line(const std::string& input_keys, const std::string& track,
                            const std::string& at) {
        return realtime +
               table("", {input(input_keys),
                          output("line = 'OUT'\npulse = '1ms'\ntrack = 'belt'\nat = " + at)}) +
               "[device.belt]\ndriver = 'track'\n" + track + '\n';
    }

    static constexpr unsigned counts = 8000;
    GpioSim chip{"soc", {"A", "B", "OUT"}};
    Pull a{chip, 0};
    Pull b{chip, 1};
};

} // namespace

BOOST_FIXTURE_TEST_CASE(tracks, Lines) {
    const double least = [&] {
        const BareLoop bare(chip, {0}, true);
        return time_edges([&] { return bare.set_at.load(); });
    }();
    {
        const Daemon daemon(line("line = 'A'", "trigger = 0", "'0s'"));
        Client client(daemon);
        client.wait_for_value(1, 0);
        client.ask("+notices");
        const auto set_at = [&] {
            const std::string notices = client.ask("L\nS");
            const size_t stamp = notices.rfind("time=", notices.find("value=1")) + 5;
            return Time(std::stoll(notices.substr(stamp)) * 1ns);
        };
        compare("A GPIO edge to a track's GPIO output", 1.25, "a bare libgpiod loop",
                time_edges(set_at), least);
    }

    Samples errors = Metronome(realtime, 1000ms + 200us, 1ms, 1).lateness([] { sleep(3); });
    row("A track's pulse, with 1000 parts in flight", "p99 error ≤ 25 µs",
        errors.quantile(0.99) <= 25,
        fmt::format("+{:.0f} µs (least {:+.0f} µs)", errors.quantile(0.99), errors.quantile(0)));
}

BOOST_FIXTURE_TEST_CASE(encoder, Lines) {
    const double most = [&] {
        const BareLoop bare(chip, {0, 1}, false);
        const double rate = turn();
        BOOST_REQUIRE_EQUAL(bare.edges, counts);
        return rate;
    }();
    const Daemon daemon(line("lines = ['A', 'B']\nmode = 'quadrature'\nrange = [0, 99999]",
                             "encoder = 0\nevery = 1000", "500"));
    Client client(daemon);
    client.wait_for_value(0, 0);
    const double rate = turn();
    BOOST_REQUIRE_EQUAL(client.get(0), counts);
    row("A track's encoder, with no lost count", "≥ 70 % of a bare loop", rate >= 0.7 * most,
        fmt::format("{:.0f} % ({:.0f} against {:.0f} kHz)", 100 * rate / most, rate / 1e3,
                    most / 1e3));
}

BOOST_AUTO_TEST_CASE(many_outputs) {
    std::string config = realtime + sim_device + sim_output(2) + sim_input(3, 2) +
                         sim_output(4, "range = [0, 99999999]") +
                         sim_input(5, 4, "range = [0, 99999999]") +
                         "[device.wide]\ndriver = 'track'\ntrigger = 3\nencoder = 5\n";
    for (unsigned number = 10; number < 4010; ++number)
        config += sim_output(
            number, fmt::format("pulse = '1ms'\ntrack = 'wide'\nat = {}", 50000 + 10 * number));
    const Metronome metronome(config);
    const Wire wire(connect_to(metronome.daemon.socket()));
    unsigned count = 0;
    double size = 0;
    const double latest = worst_of_five([&] {
        for (unsigned part = 0; part < 4096; ++part)
            wire.ask(fmt::format("O 4 {}\nO 2 1\nO 2 0\n", count += 10), "\n\n\n");
        Samples late = metronome.lateness([&] {
            for (const unsigned leap : {50'000, 100'000}) {
                wire.ask(fmt::format("O 4 {}\n", count += leap));
                usleep(100'000);
            }
        });
        size = std::max(size, private_megabytes(*metronome.daemon.process));
        return late.quantile(1);
    });
    row("Latest pulse beside a leap of the count, with 4000 outputs and 4096 parts", "≤ 1000 µs",
        latest <= 1000, fmt::format("{:.0f} µs", latest));
    row("Private memory, a track of 4000 outputs with 4096 parts", "≤ 32 MB", size <= 32,
        fmt::format("{:.1f} MB", size));
}
