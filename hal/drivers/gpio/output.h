#pragma once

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
    // Ends the write under way as recalled, if it has not begun.
    void recall();

private:
    bool writing_ = false;
};

} // namespace vaiod::gpio
