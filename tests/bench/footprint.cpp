#include "hal/io/sysfs.h"
#include "tests/bench/bench.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

double count_sleeps(const Process& process) {
    const std::string tasks = fmt::format("/proc/{}/task/", process.pid());
    double sleeps = 0;
    for (const std::string& thread : list_folder(tasks))
        sleeps += status_field(tasks + thread, "voluntary_ctxt_switches");
    return sleeps;
}

struct Start {
    double milliseconds;
    double megabytes;
};

Start start_with(unsigned channels) {
    const GpioSim chip("soc", {"OUT", "IN"});
    const Folder folder;
    const uint16_t port = free_port();
    write_file(folder / "file",
               Served::gpio_table + filler(channels) + tcp_listener({"127.0.0.1", port}));
    const Time start = now();
    Process daemon({built_path("vaiod"), "-c", folder / "file"});
    daemon.errors->wait_for("Serving");
    Wire(port).ask("O 0 1\n");
    return {static_cast<double>((now() - start) / 1us) / 1000, private_megabytes(daemon)};
}

} // namespace

BOOST_AUTO_TEST_CASE(idle) {
    const Served served;
    const Wire listener(served.port);
    listener.ask("A\nL\n");
    sleep(2); // the daemon's one timer after its start
    const double before = count_sleeps(*served.daemon.process);
    sleep(10);
    const double wake_ups = count_sleeps(*served.daemon.process) - before;
    row("Idle, with a GPIO input monitored", "0 wake-ups in 10 s", wake_ups == 0,
        fmt::format("{:.0f}", wake_ups));
}

BOOST_AUTO_TEST_CASE(memory_and_start) {
    const double small = start_with(2).megabytes;
    row("Private memory, small GPIO table", "≤ 1.2 MB", small <= 1.2,
        fmt::format("{:.2f} MB", small));
    const double large = start_with(4096).megabytes;
    row("Private memory, 4096 channels", "≤ 6 MB", large <= 6, fmt::format("{:.2f} MB", large));

    const Start few = start_with(400);
    const Start many = start_with(4000);
    row("Start to first reply, 400 to 4000 channels", "time and memory grow ≤ 10 ×",
        many.milliseconds <= 10 * few.milliseconds && many.megabytes <= 10 * few.megabytes,
        fmt::format("time {:.1f} × ({:.0f} against {:.0f} ms), memory {:.1f} ×",
                    many.milliseconds / few.milliseconds, many.milliseconds, few.milliseconds,
                    many.megabytes / few.megabytes));
}
