#pragma once

#include "hal/io/sysfs.h"
#include "hal/master.h"

namespace vaiod {

struct PwmPoint : Point {
    unsigned index = 0;
    bool inversed = false;
    Duration period{};
    // The active times at the two ends of the range.
    Duration duty_lo{};
    Duration duty_hi{};
};

// One of /sys/class/pwm. Its outputs stay exported and enabled when it is destroyed, since the
// level of a disabled one is undefined.
class PwmChip : public Slave {
public:
    static constexpr std::string_view subsystem = "pwm";

    explicit PwmChip(std::string name) : name_(std::move(name)) {}

    Error set_up(Visit& visit) override;
    Error poll(Visit& visit) override;
    Error write(Visit& visit) override;

private:
    Error check() const;
    std::string folder_of(unsigned index) const;
    Result<std::string> export_output(unsigned index);
    Error start(Visit::Item& item);
    void start_together(const std::vector<Visit::Item*>& items);

    struct Output {
        Attribute duty; // open while the output is ours
        bool running = false;
    };

    std::string name_;
    std::string folder_;
    Attribute presence_;
    std::map<std::shared_ptr<Point>, Output> outputs_;
    bool udev_is_absent_ = false; // it was waited for in vain during this set-up
};

} // namespace vaiod
