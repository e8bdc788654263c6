#pragma once

#include <csignal>

#include <fmt/core.h>

#include "hal/drivers/gpio/kernel.h"
#include "tests/support/daemon.h"
#include "tests/support/gpio_sim.h"
#include "tests/support/i2c_chips.h"

// What the board tests of the gpio driver share.

namespace vaiod::test {

// Device "pi", with channels numbered from 0.
inline std::string table(const std::string& chip, const std::vector<std::string>& channels) {
    std::string text = "[device.pi]\ndriver = 'gpio'\n";
    if (!chip.empty())
        text += "chip = '" + chip + "'\n";
    for (size_t i = 0; i < channels.size(); ++i)
        text += fmt::format("[channel.{}]\ndevice = 'pi'\n{}\n", i, channels[i]);
    return text;
}

inline std::string input(const std::string& keys) {
    return "direction = 'input'\n" + keys;
}

inline std::string output(const std::string& keys) {
    return "direction = 'output'\n" + keys;
}

struct Listener : Client {
    Listener(const Daemon& daemon, std::initializer_list<unsigned> channels) : Client(daemon) {
        listen(channels);
        Client(daemon).ask("Q"); // by its reply, the daemon has read all that was sent before
    }
};

// Holds the daemon up, so that edges gather in the kernel.
inline void while_stopped(const Daemon& daemon, const std::function<void()>& action) {
    const std::string status = fmt::format("/proc/{}/status", daemon.process->pid());
    daemon.process->signal(SIGSTOP);
    wait_until([&] { return contains(read_file(status), "(stopped)"); }, "the daemon to stop");
    action();
    daemon.process->signal(SIGCONT);
}

// How often the daemon's loop has gone to sleep.
inline std::string sleeps(const Daemon& daemon) {
    const std::string status = read_file(fmt::format("/proc/{}/status", daemon.process->pid()));
    return status.substr(status.find("voluntary_ctxt_switches"));
}

inline void wait_for_idle(const Daemon& daemon) {
    wait_until(
        [&] {
            const std::string before = sleeps(daemon);
            let_pass(300ms);
            return sleeps(daemon) == before;
        },
        "the daemon to sleep without waking");
}

struct Board {
    GpioSim chip{"soc", {"A", "B", "C", "D", "", "", "twin", "twin"}};

    void pulse(unsigned line, int times = 1) const {
        for (int i = 0; i < times; ++i) {
            chip.pull(line, true);
            chip.pull(line, false);
        }
    }
};

// Its lines have no interrupt.
struct Pca9555 : I2cChip {
    Pca9555() : I2cChip("pca9555", 0x20) {}

    void set_inputs(uint8_t levels) const { write_word(0, levels << 8); }
    unsigned outputs() const { return read_byte(2); }
};

} // namespace vaiod::test
