#pragma once

#include "proto/text.h"
#include "tests/bench/bench.h"

namespace vaiod::test {

// Each run starts at another point of the metronome's period.
inline double worst_of_five(const std::function<double()>& run) {
    double worst = 0;
    for (unsigned index = 0; index < 5; ++index) {
        usleep(1000 + 83 * index);
        worst = std::max(worst, run());
    }
    return worst;
}

// A daemon in which a track's pulse falls due every period, to see how late each one is.
// Channels 0, 1, 4094 and 4095 are its own.
struct Metronome {
    explicit Metronome(const std::string& more, Duration at = 200us, Duration period = 400us)
        : at(at),
          config(
              more +
              fmt::format(
                  "[device.clock]\ndriver = 'sim'\n[device.belt]\ndriver = 'track'\ntrigger = 0\n"
                  "[channel.0]\ndevice = 'clock'\ndirection = 'input'\nwave = 'square'\nperiod = "
                  "'{}'\n"
                  "[channel.1]\ndevice = 'belt'\nfield = 'part'\n"
                  "[channel.4094]\nname = 'gate'\ndevice = 'clock'\ndirection = 'output'\n"
                  "pulse = '50us'\ntrack = 'belt'\nat = '{}'\ntolerance = '60s'\n"
                  "[channel.4095]\ndevice = 'clock'\ndirection = 'input'\nfollows = 'gate'\nedge = "
                  "'rising'\n",
                  to_string(period), to_string(at))) {}

    // Of the pulses that fall due during `work`, which may take 10 s. Their events wait in the
    // daemon.
    Samples lateness(const std::function<void()>& work) const {
        Client client(daemon);
        // The pulses come first, or a part could be seen whose pulse is not.
        for (const char* command : {"+stamps", "A 4095", "A 1"})
            client.ask(command);
        work();
        usleep(10'000);
        const std::string events = client.ask("L\nS");
        std::vector<Duration> dues;
        std::vector<Duration> edges;
        for (std::string_view rest = events; !rest.empty();) {
            const std::string_view line = take_until(rest, '\n');
            const Duration stamp = *parse_number<int64_t>(line.substr(line.rfind(' ') + 1)) * 1ns;
            line.starts_with("1 ") ? dues.push_back(stamp + at) : edges.push_back(stamp);
        }
        Samples samples;
        for (const Duration due : dues)
            if (const auto edge = std::ranges::lower_bound(edges, due); edge != edges.end())
                samples.add(*edge - due);
        return samples;
    }

    double worst_lateness(const std::function<void()>& work) const {
        return worst_of_five([&] { return lateness(work).quantile(1); });
    }

    Duration at;
    std::string config;
    Daemon daemon{config};
};

} // namespace vaiod::test
