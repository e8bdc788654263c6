#include "hal/io/loop.h"

#include <deque>
#include <system_error>
#include <vector>

#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/timerfd.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

thread_local Loop::State* current;

constexpr Duration slice = 100us;

// Enough for every client at once, so that the alarm never waits a turn behind them.
constexpr int most_events = 2048;

// These calls fail only on a caller's bug, or if the process cannot even start.
int check(int status, const char* action) {
    if (status < 0)
        throw std::system_error(errno, std::generic_category(), action);
    return status;
}

} // namespace

// It outlives its Poll until the turn's end, since an event may still point to it.
struct Poll::Handle {
    int fd;
    Callback callback;
    unsigned events = 0;

    // A hang-up waits until all that came before it is taken.
    void report(unsigned happened) const {
        happened &= events | EPOLLHUP;
        if (happened & EPOLLERR || happened == EPOLLHUP)
            happened = events;
        happened &= events;
        if (happened)
            callback(happened);
    }
};

// One epoll descriptor, and a binary heap of timers behind one timerfd. libuv's turn would add 600
// instructions to each command, and its timers count whole milliseconds.
struct Loop::State {
    Fd poller{check(epoll_create1(EPOLL_CLOEXEC), "Could not make the event loop")};
    std::vector<std::unique_ptr<Poll::Handle>> retired;
    unsigned depth = 0; // of turns within callbacks
    bool is_stopping = false;
    std::vector<Task*> prompt;
    std::deque<Task*> sliced;
    uint32_t first_sliced = 0; // the place of the front
    Time slice_ends = never;   // once someone has asked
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
        firing = now();
        while (!timers.empty() && timers.front()->deadline_ <= firing) {
            Timer* timer = timers.front();
            timer->stop();
            timer->callback_();
        }
        firing = Time::min();
    }

    static void run(Task* task) {
        task->scheduled_ = false;
        task->callback_();
    }

    void run_prompt_tasks() {
        // By index: a task may add to the list.
        for (size_t i = 0; i < prompt.size(); ++i)
            if (prompt[i])
                run(prompt[i]);
        prompt.clear();
    }

    // A turn with one short task reads no clock.
    void run_tasks() {
        slice_ends = never;
        for (bool is_first = true;; is_first = false) {
            if (!prompt.empty())
                run_prompt_tasks();
            if (sliced.empty() || (!is_first && Task::is_slice_over()))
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

    void turn(bool may_sleep) {
        ++depth;
        run_tasks();
        set_alarm();
        epoll_event events[most_events];
        const int count = epoll_wait(poller.get(), events, most_events,
                                     may_sleep && sliced.empty() && !is_stopping ? -1 : 0);
        for (int i = 0; i < count; ++i)
            static_cast<Poll::Handle*>(events[i].data.ptr)->report(events[i].events);
        if (alarm_rang)
            run_timers();
        if (--depth == 0)
            retired.clear();
    }
};

Loop::Loop() : state_(std::make_unique<State>()) {
    current = state_.get();
    current->alarm_poll =
        std::make_unique<Poll>(current->alarm.get(), [](unsigned) { current->alarm_rang = true; });
}

Loop::~Loop() {
    state_->alarm_poll.reset();
    state_->retired.clear();
    current = nullptr;
}

void Loop::run() {
    State& state = *current;
    while (!std::exchange(state.is_stopping, false))
        state.turn(true);
}

void Loop::run_once() {
    current->turn(current->prompt.empty() && current->sliced.empty());
    current->is_stopping = false;
}

void Loop::stop() {
    current->is_stopping = true;
}

static_assert(+Poll::readable == EPOLLIN && +Poll::writable == EPOLLOUT &&
              +Poll::shut_down == EPOLLRDHUP && +Poll::broken == EPOLLERR);

Poll::Poll(int fd, Callback callback, unsigned events)
    : handle_(new Handle{fd, std::move(callback)}) {
    const int on = 1;
    check(ioctl(fd, FIONBIO, &on), "Could not watch a descriptor");
    watch(events);
}

Poll::~Poll() {
    watch(0);
    current->retired.push_back(std::move(handle_));
}

void Poll::change(unsigned events) {
    events_ = events;
    if (events)
        events |= broken;
    const unsigned before = std::exchange(handle_->events, events);
    if (events == before)
        return;
    epoll_event wish{events, {handle_.get()}};
    if (!events)
        epoll_ctl(current->poller.get(), EPOLL_CTL_DEL, handle_->fd, nullptr);
    else
        check(epoll_ctl(current->poller.get(), before ? EPOLL_CTL_MOD : EPOLL_CTL_ADD, handle_->fd,
                        &wish),
              "Could not watch a descriptor");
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
    if (scheduled_ && pace_ == Pace::sliced)
        current->sliced[place_ - current->first_sliced] = nullptr;
    else if (scheduled_)
        current->prompt[place_] = nullptr;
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
        place_ = static_cast<uint32_t>(current->prompt.size());
        current->prompt.push_back(this);
    }
}

} // namespace vaiod
