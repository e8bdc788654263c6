#pragma once

#include <functional>
#include <memory>

#include "hal/io/clock.h"

// The event loop, which is libuv's, and what waits on it.
//
// Ownership: a Poll, Signal, Timer or Task is a member of the object that its callback uses. Once
// it is destroyed its callback is never called, and it may be destroyed inside any callback, its
// own included. Each belongs to the thread of its loop.

namespace vaiod {

// A base for objects that callbacks point to.
struct Pinned {
    Pinned() = default;
    Pinned(const Pinned&) = delete;
    Pinned& operator=(const Pinned&) = delete;
};

// The thread's loop. It must outlive all that waits on it.
class Loop : Pinned {
public:
    Loop();
    ~Loop();

    // These two must not be called from a callback.
    static void run();      // It returns after stop().
    static void run_once(); // It sleeps until something happens, and handles that.
    static void stop();
    // Makes sliced tasks leave a ninth of the processor's time to others. The kernel stops a
    // real-time thread for up to 50 ms once it has used 95 % of a second.
    static void take_breaks(bool on);

    struct State;

private:
    std::unique_ptr<State> state_;
};

// Watches a descriptor, and makes it non-blocking. Destroy it before the descriptor is closed.
class Poll : Pinned {
public:
    // `broken` is an error or a hang-up: a read tells which. It repeats until the cause is gone.
    // It is reported along with any interest, and alone if it is the only one.
    // `shut_down` says that the peer sends no more, even if its input has not all been read.
    enum Event : unsigned { readable = 1, writable = 2, shut_down = 4, broken = 8 };
    using Callback = std::function<void(unsigned events)>;

    Poll(int fd, Callback callback, unsigned events = readable);
    ~Poll();

    // Sets the events to report, at no cost if they are the same as before. 0 watches nothing.
    void watch(unsigned events);

private:
    friend struct Loop::State;
    struct Handle;
    Handle* handle_;
};

// Calls back on the loop when a signal has come, to whichever thread. Destroying it restores the
// signal's default action.
class Signal : Pinned {
public:
    Signal(int number, std::function<void()> callback);
    ~Signal();

private:
    struct Handle;
    Handle* handle_;
};

// Fires once, never early, with the kernel's resolution. Starting it again moves it. A deadline in
// the past fires on the loop's next turn, after pending I/O.
class Timer : Pinned {
public:
    explicit Timer(std::function<void()> callback) : callback_(std::move(callback)) {}
    ~Timer() { stop(); }

    void start(Duration delay) { start_at(now() + delay); }
    void start_at(Time deadline); // `never` stops it
    void stop();
    bool active() const { return deadline_ != never; }
    Time deadline() const { return deadline_; }

private:
    friend struct Loop::State;
    std::function<void()> callback_;
    Time deadline_ = never;
    size_t place_ = 0; // in the loop's heap
};

// Work for when the current callbacks have returned, before the loop sleeps. Costs no system call.
class Task : Pinned {
public:
    // Sliced tasks come last and share a short slice of each turn. Those that it has no room for
    // take turns in the next ones, so timers and descriptors never wait for more than a slice.
    enum class Pace : uint8_t { at_once, sliced };

    explicit Task(std::function<void()> callback, Pace pace = Pace::at_once)
        : callback_(std::move(callback)), pace_(pace) {}
    ~Task();

    void schedule(); // once, however often it is called until then
    // A sliced task with much to do asks this now and then. If so, it schedules itself and returns.
    static bool is_slice_over();

private:
    friend struct Loop::State;
    std::function<void()> callback_;
    Pace pace_;
    bool scheduled_ = false;
    uint32_t place_ = 0; // in the loop's list
};

} // namespace vaiod
