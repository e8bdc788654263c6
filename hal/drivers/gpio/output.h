#pragma once

#include "hal/drivers/gpio/lines.h"

namespace vaiod::gpio {

class Output final : public Lines {
public:
    using Lines::Lines;

    void start() override;
    void abandon(const Error& why) override;
    void write(Bits value, Urgency urgency);
    void recall(); // the write under way, if it has not begun

private:
    bool writing_ = false;
};

} // namespace vaiod::gpio
