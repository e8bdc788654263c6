#pragma once

#include "hal/gpio/lines.h"

namespace vaiod::gpio {

class Output final : public Lines {
public:
    using Lines::Lines;

    void start() override;
    void abandon(const Error& why) override;
    void write(Bits value);

private:
    bool writing_ = false;
};

} // namespace vaiod::gpio
