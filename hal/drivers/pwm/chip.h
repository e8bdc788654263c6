#pragma once

#include "hal/bus/sysfs_bus.h"

namespace vaiod {

constexpr DeviceClass pwm_chips{"/sys/class/pwm/pwmchip", "PWM chip"};

struct PwmPoint : Point {
    unsigned index = 0;
    bool inversed = false;
    Duration period{};
    // These are the active times at the two ends of the range.
    Duration duty_lo{};
    Duration duty_hi{};
};

struct PwmOutput {
    // The file is open while vaiod holds the output.
    Attribute duty;
    bool running = false;
};

// A PwmChip is a chip in /sys/class/pwm. Its outputs stay exported and enabled when it is
// destroyed, since the level of a disabled output is undefined.
class PwmChip : public SysfsChip<PwmOutput> {
public:
    static constexpr std::string_view subsystem = "pwm";

    using SysfsChip::SysfsChip;

    Error set_up(Batch& batch) override;
    Error poll(Batch& /*batch*/) override { return check(); }
    Error write(Batch& batch) override;

private:
    Error check() const override;
    std::string folder_of(unsigned index) const;
    Result<std::string> export_output(unsigned index);
    Error start(Batch::Item& item);
    void start_together(const std::vector<Batch::Item*>& items);

    Time exported_at_;
    // True if the wait for udev may be cut short for an urgent write.
    bool may_yield_ = false;
    // True if udev was already waited for in vain during this set-up.
    bool udev_is_absent_ = false;
};

} // namespace vaiod
