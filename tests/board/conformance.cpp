#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "tests/support/can_bus.h"
#include "tests/support/conformance_rioc.h"
#include "tests/support/gpio_table.h"

using namespace vaiod;
using namespace vaiod::test;
using namespace vaiod::test::conformance;

namespace {

// A chip that loses all that it holds when it is unplugged. To restart is to be plugged in anew.
template <class Chip>
struct ChipRig : Rig {
    void set_input(bool to) override {
        level = to;
        if (chip)
            drive_input();
    }
    void plug(bool plugged) override {
        chip.reset();
        if (!plugged)
            return;
        chip.emplace();
        drive_input();
    }
    void restart() override { plug(chip.has_value()); }
    virtual void drive_input() {}

    std::optional<Chip> chip{std::in_place};
    bool level = false;
};

// Its lines have interrupts, and follow their pulls once they are released.
struct Soc : ChipRig<Board> {
    Soc() {
        keys.device = "driver = 'gpio'\nchip = 'soc'";
        keys.changed_device = "driver = 'gpio'";
        keys.output = "direction = 'output'\nlines = ['A', 'B']";
        keys.input = "direction = 'input'\nline = 'C'";
        off = 1;
        on = 3;
    }

    uint32_t output() override { return chip->chip.level(0) + 2 * chip->chip.level(1); }
    void drive_input() override { chip->chip.pull(2, level); }
};

// Its lines are polled, and keep their levels once they are released.
struct Expander : ChipRig<Pca9555> {
    Expander() {
        keys.device = "driver = 'gpio'\nchip = '0-0020'";
        keys.output = "direction = 'output'\nlines = [0, 1]";
        keys.input = "direction = 'input'\nline = 2";
        keys.spare_output = "direction = 'output'\nline = 3";
        keys.spare_input = "direction = 'input'\nline = 4";
        off = 1;
        on = 3;
    }

    uint32_t output() override { return chip->outputs() & 3; }
    void drive_input() override { chip->set_inputs(level ? 4 : 0); }
};

struct Pwm : ChipRig<Pca9685> {
    Pwm() {
        const std::string folder = chip->folder();
        keys.device = "driver = 'pwm'\nchip = '0-0040'";
        keys.changed_device =
            "driver = 'pwm'\nchip = '" + folder.substr(folder.rfind('/') + 1) + "'";
        keys.output = "index = 0\nfrequency = 200\nrange = [0, 8]";
        off = 1;
        on = 4;
    }

    uint32_t output() override { return chip->duty(0) / 512; }
};

struct Iio : ChipRig<DummyDac> {
    Iio() {
        keys.device = "driver = 'iio'\nname = 'dac'\n";
        keys.changed_device = keys.device + "poll = '30ms'";
        keys.output = "attribute = 'out_voltage0'";
        keys.input = "attribute = 'in_steps'";
        off = 10;
        on = 200;
        Iio::drive_input();
    }

    uint32_t output() override { return chip->value(); }
    void drive_input() override {
        write_file(chip->folder() + "/in_steps_input", level ? "1" : "0");
    }
};

void set_vcan_up(bool up) {
    const Fd any(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    ifreq request{.ifr_ifrn = {"vcan0"}};
    request.ifr_flags = IFF_NOARP | (up ? IFF_UP : 0);
    BOOST_TEST_REQUIRE(ioctl(any.get(), SIOCSIFFLAGS, &request) == 0);
}

// A node that holds the last frame that it got, and sends its input unasked. It is never asked, so
// neither its silence nor its restart shows.
struct Can : Rig {
    Can() {
        keys.device = "driver = 'can'\ninterface = 'vcan0'";
        keys.output = "direction = 'output'\nid = 0x200\nbits = 8";
        keys.input = "direction = 'input'\nid = 0x100\nbits = 8";
        off = 10;
        on = 200;
        peer.on_frame = [this](const can::Frame& frame) { held = frame.data[0]; };
        Can::plug(true);
    }

    uint32_t output() override {
        peer.pending();
        return held;
    }
    void set_input(bool to) override {
        level = to;
        if (cycle.active())
            send();
    }
    void plug(bool plugged) override {
        set_vcan_up(plugged);
        plugged ? send() : cycle.stop();
    }
    void send() {
        peer.send(level ? "100#01" : "100#00");
        cycle.start(50ms);
    }

    CanPeer peer;
    uint32_t held = 0;
    bool level = false;
    Timer cycle{[this] { send(); }};
};

struct RiocOnCan : RiocRig {
    RiocOnCan() {
        set_up("can = 'vcan0'");
        RiocOnCan::plug(true);
    }

    void plug(bool plugged) override {
        set_vcan_up(plugged);
        plugged ? units.plug_can() : units.unplug();
    }
};

} // namespace

CONFORMANCE(gpio_soc, everything & ~(silence | holds), Soc);
CONFORMANCE(gpio_expander, everything & ~(silence | other_keys), Expander);
CONFORMANCE(pwm, everything & ~(silence | has_input), Pwm);
CONFORMANCE(iio, everything & ~silence, Iio);

BOOST_AUTO_TEST_SUITE(vcan, *boost::unit_test::fixture<Vcan>())
CONFORMANCE(can, absence | has_input | holds, Can);
CONFORMANCE(rioc_can, everything, RiocOnCan);
BOOST_AUTO_TEST_SUITE_END()
