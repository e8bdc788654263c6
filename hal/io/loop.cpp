#include "hal/io/loop.h"

#include <cassert>
#include <deque>
#include <system_error>
#include <vector>

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <uv.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

thread_local Loop::State* current;

constexpr Duration slice = 100us;

// libuv takes this many events from the kernel at a time. After a full batch it polls again, up to
// 48 times, before the turn goes on.
constexpr unsigned batch_size = 1024;

// Ends the process if a libuv call has failed. The calls that are checked fail only on a caller's
// bug, or if the process cannot even start.
void check(int status, const char* action) {
    if (status < 0)
        throw std::system_error(-status, std::generic_category(), action);
}

template <class T>
uv_handle_t* as_handle(T* handle) {
    return reinterpret_cast<uv_handle_t*>(handle);
}

// libuv uses a handle until the turn's end, so the handle and its callback outlive their owner.
template <class Handle>
void close_and_delete(Handle* handle) {
    uv_close(as_handle(&handle->uv),
             [](uv_handle_t* closed) { delete static_cast<Handle*>(closed->data); });
}

// Tells an error or a hang-up from a TCP peer's urgent byte, which libuv reports in the same way.
// It throws such a byte away, or the loop would be woken for it again and again.
bool is_broken(int fd) {
    pollfd state{.fd = fd};
    if (poll(&state, 1, 0) > 0)
        return true;
    char urgent = 0;
    recv(fd, &urgent, 1, MSG_OOB);
    return false;
}

} // namespace

// libuv reports a hang-up only as one of the events that are watched. So each handle also watches
// for priority data, which nobody here uses, and that stands for `broken`.
static_assert(+Poll::readable == UV_READABLE && +Poll::writable == UV_WRITABLE &&
              +Poll::shut_down == UV_DISCONNECT && +Poll::broken == UV_PRIORITIZED);

struct Poll::Handle {
    uv_poll_t uv;
    int fd;
    Callback callback;
    unsigned wanted = 0;
    unsigned started = 0; // These are the events that libuv watches now.
    bool is_listed = false;

    void update_later();
    void update();
    void report(int status, unsigned happened);
};

// libuv's timers count whole milliseconds from a cached time, so they are coarse and can be early.
// Ours are a binary heap behind one timerfd.
struct Loop::State {
    uv_loop_t uv;
    uv_prepare_t before_poll;
    // This handle is active in a turn in which the alarm rings.
    uv_check_t after_poll;
    // This handle keeps the loop awake while sliced tasks wait.
    uv_idle_t no_sleep;
    bool is_running = false;
    std::vector<Poll::Handle*> changed_polls;
    unsigned reports = 0; // This counts the descriptors that were ready in this turn.
    std::vector<Task*> plain_tasks;
    std::deque<Task*> sliced;
    // This is the `place_` of the first task in `sliced`.
    uint32_t first_sliced = 0;
    // The slice's end is set by the first call of Task::is_slice_over() in a turn.
    Time slice_ends = never;
    std::vector<Timer*> timers;
    Fd alarm{timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC)};
    std::unique_ptr<Poll> alarm_poll;
    Time alarm_time = never;
    bool alarm_rang = false;
    // While timers are run, this is the time by which they were due.
    Time timers_due_by = Time::min();
    bool takes_breaks = false;
    Duration time_used{}; // This is the thread's processor time when it was last looked at.
    // By this time the loop will have had enough breaks for the processor time that it has used.
    Time rested_at;
    Timer on_break{[] {}}; // Sliced tasks wait while this is active.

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
        timers_due_by = now();
        while (!timers.empty() && timers.front()->deadline_ <= timers_due_by) {
            Timer* timer = timers.front();
            timer->stop();
            timer->callback_();
        }
        timers_due_by = Time::min();
    }

    static void run(Task* task) {
        task->scheduled_ = false;
        task->callback_();
    }

    void run_plain_tasks() {
        // The loop goes by index, since a task may add to the list.
        for (size_t i = 0; i < plain_tasks.size(); ++i)
            if (plain_tasks[i])
                run(plain_tasks[i]);
        plain_tasks.clear();
    }

    // A turn with one short task reads no clock.
    void run_tasks() {
        slice_ends = never;
        for (bool is_first = true;; is_first = false) {
            if (!plain_tasks.empty())
                run_plain_tasks();
            if (sliced.empty() || on_break.active() || (!is_first && Task::is_slice_over()))
                return;
            Task* task = sliced.front();
            sliced.pop_front();
            ++first_sliced;
            if (task)
                run(task);
        }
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

    // Timers run once all descriptors are served, so that a reply is read before its timeout.
    void ring() {
        alarm_rang = true;
        uv_check_start(&after_poll, [](uv_check_t* handle) {
            uv_check_stop(handle);
            current->run_timers();
        });
    }

    // Starts a break for sliced tasks if the loop has lately used more than eight ninths of the
    // processor's time.
    void consider_break() {
        timespec clock{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &clock);
        const Duration used = clock.tv_sec * 1s + clock.tv_nsec * 1ns;
        const Time time = now();
        rested_at += (used - std::exchange(time_used, used)) * 9 / 8;
        rested_at = std::clamp(rested_at, time, time + 4 * slice);
        if (rested_at > time + slice)
            on_break.start_at(rested_at);
    }

    void prepare() {
        run_tasks();
        if (takes_breaks && slice_ends != never)
            consider_break();
        set_alarm();
        for (Poll::Handle* handle : changed_polls)
            handle->update();
        changed_polls.clear();
        reports = 0;
        if (!sliced.empty() && !on_break.active())
            uv_idle_start(&no_sleep, [](uv_idle_t*) {});
        else if (uv_is_active(as_handle(&no_sleep)))
            uv_idle_stop(&no_sleep);
    }

    void run(uv_run_mode mode) {
        assert(!is_running); // libuv's loop is not reentrant.
        is_running = true;
        uv_run(&uv, mode);
        is_running = false;
    }
};

Loop::Loop() {
    // libuv aborts when it closes a descriptor of its own that has a standard stream's number.
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream)
        if (fcntl(stream, F_GETFD) < 0)
            open("/dev/null", O_RDWR);
    state_ = std::make_unique<State>();
    current = state_.get();
    check(uv_loop_init(&current->uv), "Could not make the event loop");
    uv_check_init(&current->uv, &current->after_poll);
    uv_idle_init(&current->uv, &current->no_sleep);
    uv_prepare_init(&current->uv, &current->before_poll);
    uv_prepare_start(&current->before_poll, [](uv_prepare_t*) { current->prepare(); });
    current->alarm_poll =
        std::make_unique<Poll>(current->alarm.get(), [](unsigned) { current->ring(); });
}

Loop::~Loop() {
    state_->alarm_poll.reset();
    state_->on_break.stop();
    uv_close(as_handle(&state_->before_poll), nullptr);
    uv_close(as_handle(&state_->after_poll), nullptr);
    uv_close(as_handle(&state_->no_sleep), nullptr);
    while (uv_loop_close(&state_->uv) == UV_EBUSY)
        uv_run(&state_->uv, UV_RUN_NOWAIT);
    current = nullptr;
}

void Loop::run() {
    current->run(UV_RUN_DEFAULT);
}

void Loop::run_once() {
    current->run(current->plain_tasks.empty() && current->sliced.empty() ? UV_RUN_ONCE
                                                                         : UV_RUN_NOWAIT);
}

void Loop::take_breaks(bool on) {
    current->takes_breaks = on;
}

void Loop::stop() {
    uv_stop(&current->uv);
}

// Each start or stop of a handle walks the batch of events that libuv is working through. So they
// wait until just before the next poll, when there is no batch.
void Poll::Handle::update_later() {
    if (!std::exchange(is_listed, true))
        current->changed_polls.push_back(this);
}

void Poll::Handle::update() {
    is_listed = false;
    if (std::exchange(started, wanted) == wanted)
        return;
    const auto callback = [](uv_poll_t* handle, int status, int happened) {
        static_cast<Handle*>(handle->data)->report(status, static_cast<unsigned>(happened));
    };
    check(uv_poll_start(&uv, static_cast<int>(wanted), callback), "Could not watch a descriptor");
}

void Poll::Handle::report(int status, unsigned happened) {
    // The last handles of a batch pause until the next turn, so that the next batch is not full.
    const bool ends_batch = current->reports++ % batch_size >= batch_size - 64;
    // libuv stops a handle on any error, even on one that passes, such as a CAN link going down.
    if (status < 0 || ends_batch) {
        uv_poll_stop(&uv);
        started = 0;
        update_later();
    }
    if (status < 0 || (happened & broken && is_broken(fd)))
        happened = wanted;
    else
        happened &= wanted & ~broken;
    if (happened)
        callback(happened);
}

Poll::Poll(int fd, Callback callback, unsigned events)
    : handle_(new Handle{.fd = fd, .callback = std::move(callback)}) {
    check(uv_poll_init(&current->uv, &handle_->uv, fd), "Could not watch a descriptor");
    handle_->uv.data = handle_;
    watch(events);
}

Poll::~Poll() {
    if (handle_->is_listed)
        std::erase(current->changed_polls, handle_);
    close_and_delete(handle_);
}

void Poll::watch(unsigned events) {
    handle_->wanted = events ? events | broken : 0;
    if (handle_->wanted != handle_->started)
        handle_->update_later();
}

struct Signal::Handle {
    uv_signal_t uv;
    std::function<void()> callback;
};

Signal::Signal(int number, std::function<void()> callback)
    : handle_(new Handle{.callback = std::move(callback)}) {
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
    deadline_ = std::max(deadline, current->timers_due_by + 1ns);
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
    if (scheduled_ && pace_ == Pace::sliced)
        current->sliced[place_ - current->first_sliced] = nullptr;
    else if (scheduled_)
        current->plain_tasks[place_] = nullptr;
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
    if (pace_ == Pace::sliced) {
        place_ = current->first_sliced + static_cast<uint32_t>(current->sliced.size());
        current->sliced.push_back(this);
    } else {
        place_ = static_cast<uint32_t>(current->plain_tasks.size());
        current->plain_tasks.push_back(this);
    }
}

} // namespace vaiod
