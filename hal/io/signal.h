#pragma once

#include "hal/io/fd.h"
#include "hal/io/loop.h"

namespace vaiod {

// Calls back on the loop when a signal has come, to whichever thread. One for each number.
class Signal : Pinned {
public:
    Signal(int number, std::function<void()> callback);
    ~Signal(); // restores the default action

private:
    int number_;
    Fd bell_;
    Poll poll_;
};

} // namespace vaiod
