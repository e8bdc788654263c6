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

// A daemon in which a track's pulse falls due every period, to see how late each one is. A pulse is
// dropped once the next part is nearer, so the parts are several periods apart, and each has that
// many gates. Channels 0, 1 and those from 4080 on are its own.
struct Metronome {
    explicit Metronome(const std::string& more, Duration at = 200us, Duration period = 400us,
                       unsigned gates = 8)
        : at(at), period(period), gates(gates), config(more + own_config()) {}

    std::string own_config() const {
        std::string text = fmt::format(
            "[device.clock]\ndriver = 'sim'\n[device.belt]\ndriver = 'track'\ntrigger = 0\n"
            "[channel.0]\ndevice = 'clock'\ndirection = 'input'\nwave = 'square'\nperiod = '{}'\n"
            "[channel.1]\ndevice = 'belt'\nfield = 'part'\n",
            to_string(gates * period));
        for (unsigned gate = 0; gate < gates; ++gate)
            text += fmt::format(
                "[channel.{0}]\nname = 'gate{0}'\ndevice = 'clock'\ndirection = 'output'\n"
                "pulse = '50us'\ntrack = 'belt'\nat = '{2}'\ntolerance = '60s'\n"
                "[channel.{1}]\ndevice = 'clock'\ndirection = 'input'\nfollows = 'gate{0}'\n"
                "edge = 'rising'\n",
                4080 + gate, 4088 + gate, to_string(at + gate * period));
        return text;
    }

    // Of the pulses that fall due during `work`, which may take 10 s. Their events wait in the
    // daemon.
    Samples lateness(const std::function<void()>& work) const {
        Client client(daemon);
        // The pulses come first, or a part could be seen whose pulse is not.
        client.ask("+stamps");
        for (unsigned gate = 0; gate < gates; ++gate)
            client.ask(fmt::format("A {}", 4088 + gate));
        client.ask("A 1");
        work();
        usleep(10'000);
        const std::string events = client.ask("L\nS");
        std::map<unsigned, std::vector<Duration>> stamps;
        for (std::string_view rest = events; !rest.empty();) {
            std::string_view line = take_until(rest, '\n');
            const Duration stamp = *parse_number<int64_t>(line.substr(line.rfind(' ') + 1)) * 1ns;
            stamps[*parse_number<unsigned>(take_until(line, ' '))].push_back(stamp);
        }
        Samples samples;
        for (unsigned gate = 0; gate < gates; ++gate) {
            const std::vector<Duration>& edges = stamps[4088 + gate];
            for (const Duration started : stamps[1]) {
                const Duration due = started + at + gate * period;
                if (const auto edge = std::ranges::lower_bound(edges, due); edge != edges.end())
                    samples.add(*edge - due);
            }
        }
        return samples;
    }

    double worst_lateness(const std::function<void()>& work) const {
        return worst_of_five([&] { return lateness(work).quantile(1); });
    }

    Duration at;
    Duration period;
    unsigned gates;
    std::string config;
    Daemon daemon{config};
};

} // namespace vaiod::test
