#pragma once

#include "hal/bus/master.h"

namespace vaiod {

// A BusJob carries one blocking call from a Bus to its worker, and the outcome back. It belongs to
// the worker while that is busy, and to the loop otherwise.
struct BusJob {
    enum class Call { open, close, set_up, poll, write };

    // Makes the call on the worker, and notes its error and its times.
    void run();
    // Clears the batch and the error for the next call. The batch keeps its memory.
    void clear();

    std::unique_ptr<Master> master;
    std::shared_ptr<Slave> slave;
    Call call = Call::open;
    Batch batch;
    Error error;
    Time started;
    Time ended;
};

} // namespace vaiod
