#pragma once

#include "hal/io/error.h"
#include "hal/io/loop.h"

namespace vaiod {

// After a reload, the worker of a device that was replaced may still hold its port. The new device
// then tries again this often, and does not count that as a fault.
constexpr Duration handover_pause = 10ms;

// Returns true if the error says that someone else holds the port or the address.
inline bool is_taken(const Error& error) {
    return error.code == EBUSY || error.code == EADDRINUSE;
}

// A Worker is a thread for calls that block. It runs one job at a time.
//
// Destroying a Worker never waits. A job under way runs to its end and its `done` is dropped, so a
// job may use only what it captures by value, and `state`, which the thread keeps until it ends.
class Worker : Pinned {
public:
    explicit Worker(std::shared_ptr<void> state = nullptr);
    ~Worker();

    // A device's worker leaves a reserve of descriptors and memory, so that the daemon can still
    // take clients and be reloaded. Other workers may use the reserve.
    enum class Reserve { leave, use };
    // Starts the thread, unless it runs.
    Error start(Reserve reserve = Reserve::leave);

    // Runs `job` on the thread, then `done` on the loop. The worker must be started, and not busy.
    void run(std::function<void()> job, std::function<void()> done);
    bool busy() const { return static_cast<bool>(done_); }

    // Returns true if the thread of a destroyed Worker is still running, and so may hold its port.
    static bool any_leaving();
    // Waits for the threads of destroyed Workers, for a second at most or until `deadline`, and
    // returns `status`. If one still runs then, it ends the process at once. Call it at the end of
    // main().
    static int finish(int status, Time deadline = never);

private:
    struct Shared;
    void finish_job();

    std::shared_ptr<Shared> shared_;
    std::function<void()> done_;
    // This is set once the thread is started.
    std::optional<Poll> finished_;
};

} // namespace vaiod
