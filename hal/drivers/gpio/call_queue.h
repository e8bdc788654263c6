#pragma once

#include <list>
#include <optional>

#include "hal/device/urgency.h"
#include "hal/io/worker.h"

namespace vaiod::gpio {

// A Priority says how soon a call is made.
struct Priority {
    Urgency urgency;
    // True if the call reads an input that guards.
    bool guards = false;
};

// A CallQueue makes blocking calls on a worker. Switching off goes first, and the reads of guarding
// inputs have every second of the other turns. Then come the starts of pulses, and then all other
// calls in their order. What a job captures is also destroyed on the worker, even if the queue is
// destroyed first.
class CallQueue : Pinned {
public:
    // Starts the worker. This must have succeeded before the first push().
    Error start();
    // Queues `job` for the worker. When it has run, `done` is called on the loop.
    void push(std::function<void()> job, std::function<void()> done, Priority priority = {},
              const void* owner = nullptr);
    // Drops the calls of `owner` that have not begun. Returns true if there was one.
    bool cancel(const void* owner);

private:
    struct Call {
        std::function<void()> job;
        std::function<void()> done;
        Priority priority;
        const void* owner;
    };

    std::list<Call>::iterator choose();
    void run_next();
    void finish();

    // The list lives as long as the worker's thread. While the worker is busy, it makes the first
    // call.
    std::list<Call>* calls_ = nullptr;
    std::optional<Worker> worker_;
    // True if a guarding input has had the last turn that did not switch off.
    bool has_just_guarded_ = false;
    // This many pulses have started since an ordinary call had a turn.
    unsigned pulses_in_a_row_ = 0;
    // The next call is chosen in a task, so that a reading can first recall the writes it forbids.
    Task next_{[this] { run_next(); }};
};

} // namespace vaiod::gpio
