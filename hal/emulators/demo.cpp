#include "hal/emulators/demo.h"

#include <cstdlib>

#include "hal/emulators/rioc/unit.h"
#include "hal/emulators/turag.h"

namespace vaiod {
namespace {

constexpr std::string_view table = R"(
device.sim = { driver = "sim" }
device.arduino = { driver = "rioc", serial = "arduino", boot_time = "0s" }
device.rs485 = { driver = "turag", serial = "rs485", baud = 115200 }
device.belt = { driver = "track", trigger = "part_present" }

[channel]
0 = { name = "part_present", device = "sim", direction = "input", wave = "square", period = "2s" }
1 = { name = "lamp", device = "sim", direction = "output" }
2 = { name = "lamp_sense", device = "sim", direction = "input", follows = "lamp" }
3 = { name = "led", device = "arduino", object = "digital_out", pin = 7 }
4 = { name = "led_sense", device = "arduino", object = "digital_in", pin = 2 }
5 = { name = "dimmer", device = "arduino", object = "pwm_out", pin = 5 }
6 = { name = "brightness", device = "arduino", object = "analog_in", pin = 14 }
7 = { name = "relay", device = "rs485", address = 1, type = "digital_out", index = 0 }
8 = { name = "contact", device = "rs485", address = 1, type = "digital_in", index = 0 }
9 = { name = "valve", device = "rs485", address = 1, type = "analog_out", index = 0, range = [0, 1000] }
10 = { name = "flow", device = "rs485", address = 1, type = "analog_in", index = 0, range = [0, 1000] }
11 = { name = "arduino_online", device = "arduino", unit = 1, online = true }
12 = { name = "part", device = "belt", field = "part" }
13 = { name = "pass", device = "belt", field = "pass" }
14 = { name = "verdict", device = "belt", field = "verdict" }
15 = { name = "passed", device = "belt", field = "passed" }
16 = { name = "unjudged", device = "belt", field = "unjudged" }
17 = { name = "reject_gate", device = "sim", direction = "output", pulse = "200ms", track = "belt", at = "3s" }
18 = { name = "gate_sense", device = "sim", direction = "input", follows = "reject_gate" }
19 = { name = "door_closed", device = "sim", direction = "output", initial = 1 }
20 = { name = "motor", device = "sim", direction = "output", interlock = { door_closed = 1 } }
)";

class WiredArduino : public rioc::EmulatedUnit {
    Time advance(Time time, std::vector<uint8_t>& out) override {
        EmulatedUnit::advance(time, out);
        set_input(2, level(7));
        set_analog(14, duty(5) * 1023U / 255);
        return EmulatedUnit::advance(time, out);
    }
};

class WiredSimpleIo : public turag::Emulator {
    Time advance(Time time, std::vector<uint8_t>& out) override {
        using turag::Type;
        const Time next = Emulator::advance(time, out);
        device_.set(Type::digital_in, 0, device_.get(Type::digital_out, 0));
        device_.set(Type::analog_in, 0, device_.get(Type::analog_out, 0));
        return next;
    }

    turag::EmulatedDevice& device_ = add({});
};

} // namespace

struct Demo::Bench {
    // This folder holds the links to the ptys.
    std::string folder = "/tmp/vaiod-demo-XXXXXX";
    WiredArduino arduino;
    WiredSimpleIo simple_io;
    std::deque<EmulatedLine> lines;

    Error plug(const char* name, Firmware& firmware) {
        Result<Pty> pty = Pty::create(folder + '/' + name);
        if (pty)
            lines.emplace_back(std::move(*pty), firmware);
        return pty.error();
    }

    ~Bench() {
        lines.clear();
        rmdir(folder.c_str());
    }
};

Result<Demo> Demo::create() {
    auto bench = std::make_unique<Bench>();
    if (!mkdtemp(bench->folder.data()))
        return os_failure("make a folder for the demo in /tmp");
    if (Error error = bench->plug("arduino", bench->arduino))
        return error;
    if (Error error = bench->plug("rs485", bench->simple_io))
        return error;
    return Demo(std::move(bench));
}

Demo::Demo(std::unique_ptr<Bench> bench) : bench_(std::move(bench)) {}
Demo::Demo(Demo&&) noexcept = default;
Demo::~Demo() = default;

std::string_view Demo::config() {
    return table;
}

std::string Demo::config_path() const {
    return bench_->folder + "/demo.toml";
}

} // namespace vaiod
