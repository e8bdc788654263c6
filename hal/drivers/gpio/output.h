#pragma once

#include <atomic>

#include "hal/drivers/gpio/lines.h"

namespace vaiod::gpio {

// An Output drives the lines of one output point.
class Output final : public Lines {
public:
    using Lines::Lines;

    void start() override;
    void abandon(const Error& why) override;
    // Sets the lines, and ends with Point::done().
    void write(Bits value, Urgency urgency);
    // Ends the write under way as recalled, unless the kernel has it already.
    void recall();

private:
    void write_on_worker(Bits value, Urgency urgency);

    bool writing_ = false;
    // The worker looks at this just before it sets the lines.
    std::shared_ptr<std::atomic<bool>> is_recalled_ = std::make_shared<std::atomic<bool>>();
};

} // namespace vaiod::gpio
