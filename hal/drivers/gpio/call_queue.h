#pragma once

#include <list>
#include <optional>

#include "hal/device/urgency.h"
#include "hal/io/worker.h"

namespace vaiod::gpio {

// A CallQueue makes blocking calls on a worker, the most urgent first and otherwise in order. What
// a job captures is also destroyed on the worker, even if the queue is destroyed first.
class CallQueue : Pinned {
public:
    // Starts the worker. This must have succeeded before the first push().
    Error start();
    // Queues `job` for the worker. When it has run, `done` is called on the loop.
    void push(std::function<void()> job, std::function<void()> done, Urgency urgency = Urgency{},
              const void* owner = nullptr);
    // Drops the calls of `owner` that have not begun. Returns true if there was one.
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

    // The list lives as long as the worker's thread. Its first call is the one under way.
    std::list<Call>* calls_ = nullptr;
    std::optional<Worker> worker_;
};

} // namespace vaiod::gpio
