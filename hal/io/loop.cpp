#include "hal/io/loop.h"

#include <deque>
#include <system_error>
#include <vector>

#include <sys/timerfd.h>
#include <uv.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

thread_local Loop::State* current;

constexpr Duration slice = 100us;

// These calls fail only on a caller's bug, or if the process cannot even start.
void check(int status, const char* action) {
    if (status < 0)
        throw std::system_error(-status, std::generic_category(), action);
}

// libuv uses a handle until its next turn, so the handle and its callback outlive their owner.
template <class Handle>
void close_and_delete(Handle* handle) {
    uv_close(reinterpret_cast<uv_handle_t*>(&handle->uv),
             [](uv_handle_t* closed) { delete static_cast<Handle*>(closed->data); });
}

} // namespace

// libuv's timers count whole milliseconds from a cached time, so they are coarse and can be early.
// Ours are a binary heap behind one timerfd.
struct Loop::State {
    uv_loop_t uv;
    uv_prepare_t before_sleep;
    uv_idle_t no_sleep; // while tasks are deferred
    std::vector<Task*> tasks;
    std::deque<Task*> deferred;
    uint32_t first_deferred = 0; // the place of the front
    Time slice_ends = never;     // once someone has asked
    bool has_run_sliced = false; // in this turn
    std::vector<Timer*> timers;
    Fd alarm{timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)};
    std::unique_ptr<Poll> alarm_poll;
    Time alarm_time = never;
    bool alarm_rang = false;
    Time firing = Time::min(); // the instant whose timers are being run

    void put(Timer* timer, size_t place) {
        timers[place] = timer;
        timer->place_ = place;
    }

    // Moves `timer` from the hole at `place` to where the heap's order wants it.
    void settle(Timer* timer, size_t place) {
        for (; place > 0 && timer->deadline_ < timers[(place - 1) / 2]->deadline_;
             place = (place - 1) / 2)
            put(timers[(place - 1) / 2], place);
        for (size_t child = 2 * place + 1; child < timers.size(); child = 2 * place + 1) {
            if (child + 1 < timers.size() &&
                timers[child + 1]->deadline_ < timers[child]->deadline_)
                ++child;
            if (timer->deadline_ <= timers[child]->deadline_)
                break;
            put(timers[child], place);
            place = child;
        }
        put(timer, place);
    }

    void run_timers() {
        alarm_rang = true;
        firing = now();
        while (!timers.empty() && timers.front()->deadline_ <= firing) {
            Timer* timer = timers.front();
            timer->stop();
            timer->callback_();
        }
        firing = Time::min();
    }

    void defer(Task* task) {
        task->is_deferred_ = true;
        task->place_ = first_deferred + static_cast<uint32_t>(deferred.size());
        deferred.push_back(task);
    }

    // A turn with one short task reads no clock.
    bool has_room() const { return !has_run_sliced || !Task::is_slice_over(); }

    void run(Task* task) {
        has_run_sliced = has_run_sliced || task->pace_ == Task::Pace::sliced;
        task->scheduled_ = task->is_deferred_ = false;
        task->callback_();
    }

    void run_new_tasks() {
        // By index: a task may add to the list.
        for (size_t i = 0; i < tasks.size(); ++i) {
            Task* task = tasks[i];
            if (task && task->pace_ == Task::Pace::sliced && (!deferred.empty() || !has_room()))
                defer(task);
            else if (task)
                run(task);
        }
        tasks.clear();
    }

    void run_tasks() {
        slice_ends = never;
        has_run_sliced = false;
        run_new_tasks();
        if (deferred.empty())
            return;
        while (!deferred.empty() && has_room()) {
            Task* task = deferred.front();
            deferred.pop_front();
            ++first_deferred;
            if (task)
                run(task);
            run_new_tasks();
        }
        if (deferred.empty())
            uv_idle_stop(&no_sleep);
        else
            uv_idle_start(&no_sleep, [](uv_idle_t*) {});
    }

    // A timer that keeps being put off costs one early wake-up, not a system call each time.
    // Setting the timerfd also clears it, which saves the read.
    void set_alarm() {
        const Time next = timers.empty() ? never : timers.front()->deadline_;
        if (!alarm_rang && (next == alarm_time || (next > alarm_time && next != never)))
            return;
        itimerspec setting{};
        if (next != never)
            setting.it_value = to_timespec(std::max(next.time_since_epoch(), Duration(1)));
        timerfd_settime(alarm.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
        alarm_time = next;
        alarm_rang = false;
    }
};

Loop::Loop() : state_(std::make_unique<State>()) {
    current = state_.get();
    check(uv_loop_init(&current->uv), "Could not make the event loop");
    current->alarm_poll =
        std::make_unique<Poll>(current->alarm.get(), [](unsigned) { current->run_timers(); });
    uv_idle_init(&current->uv, &current->no_sleep);
    uv_prepare_init(&current->uv, &current->before_sleep);
    uv_prepare_start(&current->before_sleep, [](uv_prepare_t*) {
        current->run_tasks();
        current->set_alarm();
    });
}

Loop::~Loop() {
    state_->alarm_poll.reset();
    uv_close(reinterpret_cast<uv_handle_t*>(&state_->before_sleep), nullptr);
    uv_close(reinterpret_cast<uv_handle_t*>(&state_->no_sleep), nullptr);
    while (uv_loop_close(&state_->uv) == UV_EBUSY)
        uv_run(&state_->uv, UV_RUN_NOWAIT);
    current = nullptr;
}

void Loop::run() {
    uv_run(&current->uv, UV_RUN_DEFAULT);
}

void Loop::run_once() {
    uv_run(&current->uv, UV_RUN_ONCE);
}

void Loop::stop() {
    uv_stop(&current->uv);
}

// libuv wakes every interest on a hang-up, but needs one. Priority data, which nobody here asks
// for, stands in.
static_assert(+Poll::readable == UV_READABLE && +Poll::writable == UV_WRITABLE &&
              +Poll::shut_down == UV_DISCONNECT && +Poll::broken == UV_PRIORITIZED);

struct Poll::Handle {
    uv_poll_t uv;
    Callback callback;
    unsigned events = 0;

    void start() {
        uv_poll_start(&uv, static_cast<int>(events), [](uv_poll_t* uv, int status, int happened) {
            auto* self = static_cast<Handle*>(uv->data);
            // libuv stops the handle on POLLERR, even one that passes, like a CAN link going down.
            if (status < 0)
                self->start();
            self->callback(status < 0 ? self->events | broken : static_cast<unsigned>(happened));
        });
    }
};

Poll::Poll(int fd, Callback callback, unsigned events)
    : handle_(new Handle{.uv = {}, .callback = std::move(callback)}) {
    check(uv_poll_init(&current->uv, &handle_->uv, fd), "Could not watch a descriptor");
    handle_->uv.data = handle_;
    watch(events);
}

Poll::~Poll() {
    close_and_delete(handle_);
}

void Poll::watch(unsigned events) {
    if (events)
        events |= broken;
    if (events == handle_->events)
        return;
    handle_->events = events;
    handle_->start();
}

struct Signal::Handle {
    uv_signal_t uv;
    std::function<void()> callback;
};

Signal::Signal(int number, std::function<void()> callback)
    : handle_(new Handle{.uv = {}, .callback = std::move(callback)}) {
    check(uv_signal_init(&current->uv, &handle_->uv), "Could not watch a signal");
    handle_->uv.data = handle_;
    uv_signal_start(
        &handle_->uv, [](uv_signal_t* uv, int) { static_cast<Handle*>(uv->data)->callback(); },
        number);
}

Signal::~Signal() {
    close_and_delete(handle_);
}

void Timer::start_at(Time deadline) {
    if (deadline == never)
        return stop();
    if (!active()) {
        place_ = current->timers.size();
        current->timers.push_back(this);
    }
    // A timer that restarts itself at once must not starve I/O.
    deadline_ = std::max(deadline, current->firing + 1ns);
    current->settle(this, place_);
}

void Timer::stop() {
    if (!active())
        return;
    deadline_ = never;
    Timer* last = current->timers.back();
    current->timers.pop_back();
    if (last != this)
        current->settle(last, place_);
}

Task::~Task() {
    if (is_deferred_)
        current->deferred[place_ - current->first_deferred] = nullptr;
    else if (scheduled_)
        current->tasks[place_] = nullptr;
}

bool Task::is_slice_over() {
    const Time time = now();
    if (current->slice_ends == never)
        current->slice_ends = time + slice;
    return time >= current->slice_ends ||
           (!current->timers.empty() && time >= current->timers.front()->deadline());
}

void Task::schedule() {
    if (std::exchange(scheduled_, true))
        return;
    place_ = static_cast<uint32_t>(current->tasks.size());
    current->tasks.push_back(this);
}

} // namespace vaiod
