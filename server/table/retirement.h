#pragma once

#include "server/table/output.h"

namespace vaiod {

// Takes outputs out of service: makes them safe, and waits a bounded time for the hardware.
class Retirement : Pinned {
public:
    enum class Reason {
        leaving, // we know what we wrote, so a device that is away matters only if we left it on
        crash,   // any output may be on
    };

    // `done` is told whether all are safe. It is called from the loop, and may destroy this.
    Retirement(std::vector<Output*> outputs, Reason reason, std::function<void(bool)> done);

private:
    void check();

    std::vector<Output*> outputs_;
    Reason reason_;
    std::function<void(bool)> done_;
    Duration longest_;
    Time deadline_ = now() + longest_;
    Timer timer_{[this] { check(); }};
};

} // namespace vaiod
