// The pwm driver serves PWM outputs through sysfs.

#include <cmath>

#include "hal/device/scan.h"
#include "hal/drivers/pwm/chip.h"
#include "proto/text.h"

namespace vaiod {
namespace {

constexpr Duration longest_period = 100s;
constexpr Duration servo_period = 20ms;

std::optional<Duration> read_period(Keys& keys) {
    if (keys["duty"] && !keys["frequency"] && !keys["period"])
        return servo_period;
    const Key key = keys.need_one_of({"frequency", "period"});
    if (key.name() == "period")
        return key.duration(1us, longest_period);
    const std::optional<double> hertz = key.number(0.01, 1e8);
    return hertz ? std::optional(std::llround(1e9 / *hertz) * 1ns) : std::nullopt;
}

void read_duty(const Key& duty, PwmPoint& point) {
    const std::vector<Key> ends = duty.items(2, 2);
    if (ends.empty())
        return;
    const std::optional<Duration> lo = ends[0].duration(0s, longest_period);
    const std::optional<Duration> hi = ends[1].duration(0s, longest_period);
    if (!lo || !hi)
        return;
    if (*lo == *hi)
        duty.must_be(R"(two different durations, such as ["1ms", "2ms"])");
    else if (std::max(*lo, *hi) > point.period)
        duty.must_be("within the period of " + to_string(point.period));
    point.kind = Kind::position;
    point.duty_lo = *lo;
    point.duty_hi = *hi;
}

class PwmDevice : public SysfsBus<PwmChip> {
public:
    PwmDevice(std::string name, Keys& keys)
        : SysfsBus(std::move(name), keys.need("chip", R"("pwmchip0")")) {}

    std::shared_ptr<Point> read_point(Keys& keys) override {
        auto point = std::make_shared<PwmPoint>();
        point->direction = Direction::output;
        point->limits = {INT32_MIN, UINT32_MAX};
        point->default_range = Range{0, UINT16_MAX};

        const Key index = keys.need("index", "0");
        if (const auto number = index.integer(0, 1023)) {
            point->index = static_cast<unsigned>(*number);
            index.claim(fmt::format("output {} of PWM chip {}", *number, lower_case(chip())));
        }
        point->inversed =
            keys["polarity"]
                .choice<bool>({{"normal", false}, {"inversed", true}, {"inverted", true}})
                .value_or(false);
        point->period = read_period(keys).value_or(longest_period);
        point->duty_hi = point->period;
        read_duty(keys["duty"], *point);
        return point;
    }
};

Error scan(ScanReport& report) {
    report.progress("Looking for PWM chips");
    for (const auto& [chip, folder] : list_devices(pwm_chips)) {
        report.device(chip, "pwm", {ScanReport::quote("chip", chip)});
        const Result<std::string> count = read_attribute(folder + "/npwm");
        if (!count)
            return count.error();
        for (unsigned index = 0; index < parse_number<unsigned>(*count).value_or(0); ++index)
            report.suggestion(fmt::format("pwm{}", index),
                              {fmt::format("index = {}", index), "frequency = 1000"});
    }
    return {};
}

} // namespace

extern const Driver pwm_driver{"pwm", make_device<PwmDevice>, scan_board<scan>, nullptr, true};

} // namespace vaiod
