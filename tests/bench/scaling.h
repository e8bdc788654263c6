#pragma once

#include "tests/bench/bench.h"

// The daemon's processor time with 400 and with 4000 monitored inputs.

namespace vaiod::test {

// `keys` gives a channel's keys, and `stir` lets a tenth of a second pass.
double processor_time(
    const std::string& device, unsigned count, auto keys,
    const std::function<void()>& stir = [] { let_pass(100ms); }) {
    std::string config = "[device.d]\n" + device + '\n';
    for (unsigned number = 0; number < count; ++number)
        config += fmt::format("[channel.{}]\ndevice = 'd'\n{}\n", number, keys(number));
    const Daemon daemon(config);
    Client client(daemon);
    wait_until(
        [&] {
            stir();
            return test::count(client.ask("I"), "\n") + 1 == count;
        },
        "every input");
    client.ask("A");
    client.send("L\n");
    clockid_t clock{};
    clock_getcpuclockid(daemon.process->pid(), &clock);
    const auto seconds = [&](int tenths) {
        while (tenths-- > 0)
            stir();
        timespec used{};
        clock_gettime(clock, &used);
        return static_cast<double>(used.tv_sec) + static_cast<double>(used.tv_nsec) / 1e9;
    };
    const double before = seconds(5);
    return seconds(20) - before;
}

inline void scale(std::string_view driver, const std::function<double(unsigned count)>& time_with) {
    const double few = time_with(400);
    const double many = time_with(4000);
    row(fmt::format("CPU from 400 to 4000 monitored channels, `{}`", driver), "≤ 12 ×",
        many <= 12 * few,
        fmt::format("{:.1f} × ({:.2f} against {:.2f} %)", many / few, many * 50, few * 50));
}

} // namespace vaiod::test
