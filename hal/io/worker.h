#pragma once

#include "hal/io/loop.h"

namespace vaiod {

// A thread for calls that block, one job at a time.
//
// Destroying a Worker never waits. A job under way runs to its end and its `done` is dropped, so a
// job may use only what it captures by value, and `state`, which the thread keeps until it ends.
class Worker : Pinned {
public:
    explicit Worker(std::shared_ptr<void> state = nullptr);
    ~Worker();

    // Runs `job` on the thread, then `done` on the loop. The worker must not be busy.
    void run(std::function<void()> job, std::function<void()> done);
    bool busy() const { return static_cast<bool>(done_); }

    // Whether the thread of a destroyed Worker is still running, and may still hold its port.
    static bool any_leaving();
    // For the end of main(). Gives those threads a second, and then ends the process without them.
    static int finish(int status);

private:
    struct Shared;
    std::shared_ptr<Shared> shared_;
    std::function<void()> done_;
    Poll finished_;
};

} // namespace vaiod
