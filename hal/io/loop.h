#pragma once

#include <functional>
#include <memory>

#include "hal/io/clock.h"

// This file has the event loop, which runs on libuv, and the objects that wait on it.
//
// Ownership: a Poll, Signal, Timer or Task is a member of the object that its callback uses. Once
// it is destroyed its callback is never called, and it may be destroyed inside any callback, its
// own included. Each belongs to the thread of its loop.

namespace vaiod {

// A class derives from Pinned if callbacks point to its objects, so that they cannot be copied or
// moved.
struct Pinned {
    Pinned() = default;
    Pinned(const Pinned&) = delete;
    Pinned& operator=(const Pinned&) = delete;
};

// A Loop is the event loop of one thread. It must outlive all that waits on it.
class Loop : Pinned {
public:
    Loop();
    ~Loop();

    // Neither run() nor run_once() may be called from a callback.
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

// A Poll watches a descriptor, and makes it non-blocking. Destroy the Poll before the descriptor is
// closed.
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

// A Signal calls back on the loop when its signal has come to any thread. Destroying it restores
// the signal's default action.
class Signal : Pinned {
public:
    Signal(int number, std::function<void()> callback);
    ~Signal();

private:
    struct Handle;
    Handle* handle_;
};

// A Timer fires once, never early, with the kernel's resolution. Starting it again moves its
// deadline. A deadline in the past fires on the loop's next turn, after pending I/O.
class Timer : Pinned {
public:
    explicit Timer(std::function<void()> callback) : callback_(std::move(callback)) {}
    ~Timer() { stop(); }

    void start(Duration delay) { start_at(now() + delay); }
    // A deadline of `never` stops the timer.
    void start_at(Time deadline);
    void stop();
    bool active() const { return deadline_ != never; }
    Time deadline() const { return deadline_; }

private:
    friend struct Loop::State;
    std::function<void()> callback_;
    Time deadline_ = never;
    // This is the timer's index in the loop's heap.
    size_t place_ = 0;
};

// A Task runs after the current callbacks have returned and before the loop sleeps. Scheduling it
// costs no system call.
class Task : Pinned {
public:
    // Sliced tasks come last and share a short slice of each turn. Those that it has no room for
    // take turns in the next ones, so timers and descriptors never wait for more than a slice.
    enum class Pace : uint8_t { at_once, sliced };

    explicit Task(std::function<void()> callback, Pace pace = Pace::at_once)
        : callback_(std::move(callback)), pace_(pace) {}
    ~Task();

    // Makes the task run once, however often this is called before it runs.
    void schedule();
    // Returns true if the slice is used up. A sliced task with much to do asks now and then, and on
    // true it schedules itself again and returns.
    static bool is_slice_over();

private:
    friend struct Loop::State;
    std::function<void()> callback_;
    Pace pace_;
    bool scheduled_ = false;
    // This is the task's place in the loop's queue.
    uint32_t place_ = 0;
};

} // namespace vaiod
