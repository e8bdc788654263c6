#pragma once

#include <deque>
#include <optional>

#include "hal/io/worker.h"

namespace vaiod::gpio {

// Makes calls that block on a worker, in order. What a job captures is destroyed there too, even
// if the queue goes first.
class CallQueue : Pinned {
public:
    // `done` follows on the loop.
    void push(std::function<void()> job, std::function<void()> done);

private:
    struct Call {
        std::function<void()> job;
        std::function<void()> done;
    };

    void start();
    void finish();

    std::deque<Call>* calls_ = nullptr; // lives as long as the worker's thread
    std::optional<Worker> worker_;      // from the first call on
};

} // namespace vaiod::gpio
