#pragma once

#include <fcntl.h>
#include <linux/gpio.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>

#include "hal/io/fd.h"
#include "tests/support/gpio_sim.h"

namespace vaiod::test {

// The kernel tells it of each release, request or new setting of these GPIO lines, and of each
// write to the PWM output with this folder.
class GlitchWatch {
public:
    GlitchWatch(const GpioSim& chip, std::initializer_list<unsigned> offsets,
                const std::string& pwm)
        : lines_(open(("/dev/" + chip.name()).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)),
          pwm_(inotify_init1(IN_NONBLOCK | IN_CLOEXEC)) {
        for (const unsigned offset : offsets) {
            gpio_v2_line_info line{.offset = offset};
            BOOST_TEST_REQUIRE(ioctl(lines_.get(), GPIO_V2_GET_LINEINFO_WATCH_IOCTL, &line) == 0);
        }
        for (const char* file : {"/period", "/duty_cycle", "/polarity", "/enable"})
            BOOST_TEST_REQUIRE(inotify_add_watch(pwm_.get(), (pwm + file).c_str(), IN_MODIFY) > 0);
    }

    bool is_quiet() const { return is_empty(lines_) && is_empty(pwm_); }

private:
    static bool is_empty(const Fd& watch) {
        char event[1024];
        return read(watch.get(), event, sizeof event) == -1 && errno == EAGAIN;
    }

    Fd lines_;
    Fd pwm_;
};

} // namespace vaiod::test
