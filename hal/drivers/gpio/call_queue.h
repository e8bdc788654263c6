#pragma once

#include <list>
#include <optional>

#include "hal/device/urgency.h"
#include "hal/io/worker.h"

namespace vaiod::gpio {

// Makes calls that block on a worker: the most urgent first, and otherwise in order. What a job
// captures is destroyed there too, even if the queue goes first.
class CallQueue : Pinned {
public:
    Error start(); // before the first push()
    // `done` follows on the loop.
    void push(std::function<void()> job, std::function<void()> done, Urgency urgency = Urgency{},
              const void* owner = nullptr);
    // Drops the calls of `owner` that have not begun. True if there was one.
    bool cancel(const void* owner);

private:
    struct Call {
        std::function<void()> job;
        std::function<void()> done;
        Urgency urgency;
        const void* owner;
    };

    void run_first();
    void finish();

    std::list<Call>* calls_ = nullptr; // lives as long as the worker's thread
    std::optional<Worker> worker_;
};

} // namespace vaiod::gpio
