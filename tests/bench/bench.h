#pragma once

#include <algorithm>

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include "proto/vaio.h"
#include "tests/support/gpio_sim.h"
#include "tests/support/sim_table.h"
#include "tests/support/tcp.h"

// Each case measures, and prints rows of a table. None fails for being slow.

namespace vaiod::test {

inline void row(std::string_view measure, std::string_view target, bool met,
                std::string_view measured) {
    fmt::print("| {} | {} | {} | {} |\n", measure, target, measured,
               target.empty() ? ""
               : met          ? "yes"
                              : "**no**");
    std::fflush(stdout);
}

// Times in microseconds.
struct Samples {
    void add(Duration time) { values.push_back(static_cast<double>(time / 1ns) / 1000); }
    double quantile(double share) {
        std::ranges::sort(values);
        return values[static_cast<size_t>(share * static_cast<double>(values.size() - 1))];
    }
    double median() { return quantile(0.5); }

    std::vector<double> values;
};

// Times `step(i)`, after a tenth as many steps that warm up.
inline Samples measure(unsigned count, auto step) {
    Samples samples;
    for (unsigned i = 0; i < count + count / 10; ++i) {
        const Time start = now();
        step(i);
        if (i >= count / 10)
            samples.add(now() - start);
    }
    return samples;
}

inline double status_field(const std::string& folder, const std::string& name) {
    const std::string status = read_file(folder + "/status");
    return std::stod(status.substr(status.find('\n' + name + ':') + name.size() + 2));
}

inline double private_megabytes(const Process& process) {
    return status_field(fmt::format("/proc/{}", process.pid()), "RssAnon") * 1024 / 1e6;
}

inline void compare(std::string_view measure, double limit, std::string_view name, double time,
                    double baseline) {
    row(measure, fmt::format("≤ {:.2f} × {}", limit, name), time <= limit * baseline,
        fmt::format("{:.3f} × ({:.1f} against {:.1f} µs)", time / baseline, time, baseline));
}

inline const std::string realtime = "[server]\nrealtime_priority = 50\nlock_memory = true\n";

// A client that blocks, and so adds little of its own.
class Wire {
public:
    explicit Wire(uint16_t port, std::string_view greeting = vaio::greeting)
        : socket_(dial({"127.0.0.1", port})) {
        const int on = 1;
        setsockopt(socket_.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        expect(greeting);
    }

    explicit Wire(Fd socket, std::string_view greeting = vaio::greeting)
        : socket_(std::move(socket)) {
        expect(greeting);
    }

    void send(std::string_view text) const {
        if (write(socket_.get(), text.data(), text.size()) != std::ssize(text))
            throw std::runtime_error("could not send");
    }
    void expect(std::string_view text) const {
        char input[4096];
        if (!text.empty() &&
            (recv(socket_.get(), input, text.size(), MSG_WAITALL) != std::ssize(text) ||
             std::string_view(input, text.size()) != text))
            throw std::runtime_error("an unexpected reply");
    }
    void ask(std::string_view command, std::string_view reply = "\n") const {
        send(command);
        expect(reply);
    }

private:
    Fd socket_;
};

// Channel 0 is a GPIO output and channel 1 a GPIO input.
struct Served {
    explicit Served(const std::string& more = "")
        : daemon(gpio_table + more + tcp_listener({"127.0.0.1", port})) {}

    static inline const std::string gpio_table =
        "[device.pi]\ndriver = 'gpio'\n"
        "[channel.0]\ndevice = 'pi'\nline = 'OUT'\ndirection = 'output'\n"
        "[channel.1]\ndevice = 'pi'\nline = 'IN'\ndirection = 'input'\n";

    GpioSim chip{"soc", {"OUT", "IN"}};
    uint16_t port = free_port();
    Daemon daemon;
};

// Pulls a simulated line with one system call.
class Pull {
public:
    Pull(const GpioSim& chip, unsigned line)
        : file_(open(fmt::format("/sys/devices/platform/{}/{}/sim_gpio{}/pull", chip.parent(),
                                 chip.name(), line)
                         .c_str(),
                     O_WRONLY)) {}

    void operator()(bool high) const {
        const std::string_view level = high ? "pull-up" : "pull-down";
        if (pwrite(file_.get(), level.data(), level.size(), 0) < 0)
            throw std::runtime_error("could not pull the line");
    }

private:
    Fd file_;
};

// Named, simulated channels from 2 up, to make a table of this size.
inline std::string filler(unsigned size) {
    std::string text = sim_device;
    for (unsigned number = 2; number < size; number += 2)
        text += sim_output(number) + sim_input(number + 1, number);
    return text;
}

} // namespace vaiod::test
