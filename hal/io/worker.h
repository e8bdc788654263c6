#pragma once

#include "hal/io/error.h"
#include "hal/io/loop.h"

namespace vaiod {

// After a reload, the worker of a device that was replaced may still hold its port. Its successor
// tries again this often, and takes that for no fault.
constexpr Duration handover_pause = 10ms;

inline bool is_taken(const Error& error) {
    return error.code == EBUSY || error.code == EADDRINUSE;
}

// A thread for calls that block, one job at a time.
//
// Destroying a Worker never waits. A job under way runs to its end and its `done` is dropped, so a
// job may use only what it captures by value, and `state`, which the thread keeps until it ends.
class Worker : Pinned {
public:
    explicit Worker(std::shared_ptr<void> state = nullptr);
    ~Worker();

    // Devices leave a reserve of descriptors and memory, so that the daemon can still take clients
    // and be reloaded.
    enum class Reserve { leave, use };
    // Starts the thread, unless it runs.
    Error start(Reserve reserve = Reserve::leave);

    // Runs `job` on the thread, then `done` on the loop. The worker must be started, and not busy.
    void run(std::function<void()> job, std::function<void()> done);
    bool busy() const { return static_cast<bool>(done_); }

    // Whether the thread of a destroyed Worker is still running, and may still hold its port.
    static bool any_leaving();
    // For the end of main(). Gives those threads a second, or what is left of it by `deadline`, and
    // then ends the process without them.
    static int finish(int status, Time deadline = never);

private:
    struct Shared;
    void finish_job();

    std::shared_ptr<Shared> shared_;
    std::function<void()> done_;
    std::optional<Poll> finished_; // once it is started
};

} // namespace vaiod
