#include "hal/bus/bus.h"

#include <algorithm>
#include <tuple>

namespace vaiod {
namespace {

// A flood of writes must not keep readers waiting for ever.
constexpr unsigned most_writes_in_a_row = 8;

} // namespace

void Bus::Job::run() {
    started = now();
    if (call == Call::open)
        error = master->open();
    else if (call == Call::close)
        master->close();
    else if (call == Call::set_up)
        error = slave->set_up(batch);
    else if (call == Call::poll)
        error = slave->poll(batch);
    else
        error = slave->write(batch);
    ended = now();
}

Bus::~Bus() {
    if (job_ && job_->master)
        job_->master->is_interrupted = true;
}

// The master comes after the thread, since it may take descriptors.
bool Bus::start_worker() {
    if (!job_) {
        auto job = std::make_shared<Job>();
        job_ = job.get();
        worker_.emplace(std::move(job));
    }
    if (const Error error = worker_->start()) {
        lose_link(error);
        return false;
    }
    if (!job_->master)
        job_->master = make_master();
    for (auto& [id, state] : slaves_)
        if (!state.slave)
            state.slave = make_slave(*job_->master, id);
    return true;
}

void Bus::update() {
    std::map<SlaveId, Node*> nodes;
    for (auto& [id, slave] : node().slaves)
        nodes[id] = &slave;
    if (nodes.empty() || !node().points().empty())
        nodes[{}] = &node();

    std::erase_if(slaves_, [&](const auto& entry) {
        const bool gone = !nodes.contains(entry.first);
        if (gone && current_ == &entry.second)
            current_ = nullptr;
        return gone;
    });
    for (const auto& [id, node] : nodes) {
        SlaveState& state = slaves_[id];
        state.node = node;
        state.keep_alive = keep_alive(*node);
        state.set_up_at = {};
    }
    if (start_worker() && open_ && !slaves_.contains({}))
        node().up();
    dispatch_.schedule();
}

void Bus::release(Point& point) {
    if (writing_.point.get() == &point)
        writing_ = {};
    std::erase_if(writes_, [&](const Write& write) { return write.point.get() == &point; });
    slaves_.at(point.slave).release(point);
}

void Bus::write(Point& point, Raw value, Urgency urgency) {
    writes_.push_back({point.shared_from_this(), value, urgency, &slaves_.at(point.slave)});
    dispatch_.schedule();
}

void Bus::hurry(Point& point, Urgency urgency) {
    const auto queued =
        std::ranges::find(writes_, &point, [](const Write& write) { return write.point.get(); });
    if (queued != writes_.end()) {
        const bool was_sent = queued->tries > 0;
        writes_.erase(queued);
        point.done(recalled(was_sent));
    } else if (writing_.point.get() == &point) {
        writing_.is_recalled = true;
    }
    if (point.is_ready())
        return;
    if (!open_)
        retry_.hurry(urgency);
    slaves_.at(point.slave).hurry(point, urgency);
    dispatch_.schedule();
}

unsigned Bus::progress(const Point& point) const {
    const SlaveState& state = slaves_.at(point.slave);
    const bool is_setting_up = worker_->busy() && current_ == &state && job_->call == Call::set_up;
    return state.steps + (is_setting_up ? job_->master->answers.load() : 0);
}

Time Bus::first_asked(const Point& point, Time since) const {
    const SlaveState& state = slaves_.at(point.slave);
    if (!open_ || state.failed_at >= since)
        return since;
    return worker_->busy() && current_ == &state ? std::max(since, called_at_) : never;
}

bool Bus::refresh(Point& point) {
    if (!slaves_.at(point.slave).refresh(point))
        return false;
    dispatch_.schedule();
    return true;
}

void Bus::watch(Point& point) {
    slaves_.at(point.slave).watch(point);
    dispatch_.schedule();
}

void Bus::check() {
    retry_.hurry();
    for (auto& [id, state] : slaves_) {
        state.retry.hurry();
        state.check_at = now();
        if (state.set_up_at != never)
            state.set_up_at = now();
    }
    dispatch_.schedule();
}

// What to do next

void Bus::dispatch() {
    const Time time = now();
    if (!open_) {
        if (!worker_->busy() && retry_.due() <= time && start_worker())
            start(Call::open, nullptr);
        if (!worker_->busy())
            timer_.start_at(retry_.due());
        return;
    }
    Urgent urgent = find_urgent(time);
    if (worker_->busy()) {
        if (urgent.state && !(is_urgent_ && job_->call == Call::write))
            job_->master->is_interrupted = true;
        return timer_.start_at(urgent.next_at);
    }

    is_urgent_ = urgent.state != nullptr;
    if (!is_urgent_)
        return dispatch_ordinary(time, urgent.next_at);
    if (urgent.write)
        start_write(*urgent.write);
    else if (urgent.state->admit_hurried())
        dispatch_.schedule();
    else
        start_set_up_or_poll(*urgent.state, time);
}

Bus::Urgent Bus::find_urgent(Time time) {
    Urgent found;
    std::tuple<bool, bool, Urgency, Duration, bool, Duration> best;
    const auto consider = [&](SlaveState& state, Urgency urgency, Time due,
                              std::optional<size_t> write) {
        // After one try, a silent slave must leave as much time to the rest.
        if (state.missed_urgent && retry_silent_at_ > time && has_live_neighbour(state))
            due = std::max(due, retry_silent_at_);
        if (due > time) {
            found.next_at = std::min(found.next_at, due);
            return;
        }
        // What has failed last goes last, so that it cannot keep the others from their turns.
        const std::tuple rank(urgency.is_pressing(), !state.suspect,
                              state.suspect ? Urgency::switch_off(Danger::unknown) : urgency,
                              state.suspect ? time - state.missed_at : 0s, write.has_value(),
                              write ? time - writes_[*write].point->tried : 0s);
        if (found.state && rank <= best)
            return;
        best = rank;
        found.state = &state;
        found.write = write;
    };
    for (size_t index = 0; index < writes_.size(); ++index)
        if (const Write& write = writes_[index]; write.urgency.is_urgent())
            consider(*write.state, write.urgency, {}, index);
    for (auto& [id, state] : slaves_)
        if (state.retry.urgency().is_urgent() && !state.has_admitted())
            consider(state, state.retry.urgency(), state.set_up_at, std::nullopt);
    return found;
}

// `urgent_at` is when urgent work may go on.
void Bus::dispatch_ordinary(Time time, Time urgent_at) {
    SlaveState* next = nullptr;
    Time next_at = never;
    for (auto& [id, state] : slaves_) {
        const Time due = std::max(earliest_try(state), state.due());
        // Of those that may be asked at the same time, the one that has waited longest.
        if (due < next_at || (next && due == next_at && state.due() < next->due())) {
            next = &state;
            next_at = due;
        }
    }
    auto write = writes_.begin();
    Time write_at = never;
    for (; write != writes_.end() && write_at > time; write += write_at > time)
        if (!write->urgency.is_urgent())
            write_at = std::min(write_at, earliest_try(*write->state));

    if (write_at <= time && (next_at > time || writes_in_a_row_ < most_writes_in_a_row)) {
        ++writes_in_a_row_;
        start_write(static_cast<size_t>(write - writes_.begin()));
    } else if (next_at <= time) {
        writes_in_a_row_ = 0;
        start_set_up_or_poll(*next, time);
    }
    timer_.start_at(worker_->busy() ? urgent_at : std::min({urgent_at, next_at, write_at}));
}

bool Bus::has_live_neighbour(const SlaveState& state) const {
    return std::ranges::any_of(slaves_, [&](const auto& entry) {
        return &entry.second != &state && entry.second.node->is_up();
    });
}

// The earliest that a slave may be asked. One that may cost a timeout must leave time to the rest.
Time Bus::earliest_try(const SlaveState& state) const {
    if (!state.suspect && (state.node->is_up() || state.is_settling()))
        return {};
    if (!has_live_neighbour(state))
        return {};
    return state.misses >= attempts ? std::max(retry_silent_at_, retry_down_at_) : retry_silent_at_;
}

void Bus::start_write(size_t index) {
    const auto write = writes_.begin() + static_cast<ptrdiff_t>(index);
    writing_ = std::move(*write);
    writes_.erase(write);
    job_->batch.items.push_back({.point = writing_.point, .value = writing_.value});
    start(Call::write, writing_.state);
}

void Bus::start_set_up_or_poll(SlaveState& state, Time time) {
    if (state.set_up_at <= time) {
        state.start_set_up(job_->batch);
        start(Call::set_up, &state);
    } else if (state.start_poll(job_->batch, time)) {
        start(Call::poll, &state);
    } else {
        dispatch_.schedule();
    }
}

void Bus::start(Call call, SlaveState* state) {
    timer_.stop();
    current_ = state;
    called_at_ = now();
    if (call == Call::open)
        is_contested_ = Worker::any_leaving();
    job_->master->is_interrupted = false;
    job_->master->is_urgent = is_urgent_ && state;
    job_->master->answers = 0;
    job_->call = call;
    job_->slave = state ? state->slave : nullptr;
    worker_->run([job = job_] { job->run(); }, [this] { finish(); });
}

} // namespace vaiod
