#include "hal/bus/bus.h"

#include <algorithm>

namespace vaiod {

Bus::~Bus() {
    if (job_ && job_->master)
        job_->master->is_interrupted = true;
}

// The thread starts before the master is made, since the master may use up the descriptors that the
// thread needs.
bool Bus::start_worker() {
    if (!job_) {
        auto job = std::make_shared<BusJob>();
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
        if (gone && called_slave_ == &entry.second)
            called_slave_ = nullptr;
        return gone;
    });
    for (const auto& [id, node] : nodes) {
        SlaveState& state = slaves_[id];
        state.node = node;
        state.keep_alive = keep_alive(*node);
        state.set_up_at = {};
    }
    if (start_worker() && is_link_open_ && !slaves_.contains({}))
        node().up();
    dispatch_.schedule();
}

void Bus::release(Point& point) {
    writes_.release(point);
    slaves_.at(point.slave).release(point);
}

void Bus::write(Point& point, Raw value, Urgency urgency) {
    writes_.add(point, value, urgency);
    dispatch_.schedule();
}

void Bus::hurry(Point& point, Urgency urgency) {
    writes_.recall(point);
    if (point.is_ready())
        return;
    if (!is_link_open_)
        link_retry_.hurry(urgency);
    slaves_.at(point.slave).hurry(point, urgency);
    dispatch_.schedule();
}

unsigned Bus::progress(const Point& point) const {
    const SlaveState& state = slaves_.at(point.slave);
    const bool is_setting_up =
        worker_->busy() && called_slave_ == &state && job_->call == Call::set_up;
    return state.set_up_progress + (is_setting_up ? job_->master->answers.load() : 0);
}

Time Bus::first_asked(const Point& point, Time since) const {
    const SlaveState& state = slaves_.at(point.slave);
    if (!is_link_open_ || state.failed_at >= since)
        return since;
    return worker_->busy() && called_slave_ == &state ? std::max(since, called_at_) : never;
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
    link_retry_.hurry();
    for (auto& [id, state] : slaves_) {
        state.retry.hurry();
        state.check_at = now();
        if (state.set_up_at != never)
            state.set_up_at = now();
    }
    dispatch_.schedule();
}

void Bus::dispatch() {
    const Time time = now();
    if (!is_link_open_) {
        if (!worker_->busy() && link_retry_.due() <= time && start_worker())
            start(Call::open, nullptr);
        if (!worker_->busy())
            timer_.start_at(link_retry_.due());
        return;
    }
    list_work();
    if (worker_->busy()) {
        const Scheduler::Choice urgent =
            scheduler_.find_urgent(slave_statuses_, write_statuses_, time);
        if (urgent.is_urgent && !(is_call_urgent_ && job_->call == Call::write))
            job_->master->is_interrupted = true;
        return timer_.start_at(urgent.ask_again_at);
    }

    using Action = Scheduler::Choice::Action;
    const Scheduler::Choice choice = scheduler_.choose(slave_statuses_, write_statuses_, time);
    is_call_urgent_ = choice.is_urgent;
    if (choice.action == Action::write) {
        start_write(choice.index);
    } else if (choice.action == Action::set_up_or_poll) {
        SlaveState& state =
            std::next(slaves_.begin(), static_cast<ptrdiff_t>(choice.index))->second;
        if (choice.is_urgent && state.admit_hurried())
            dispatch_.schedule();
        else
            start_set_up_or_poll(state, time);
    }
    if (!choice.is_urgent)
        timer_.start_at(choice.ask_again_at);
}

// Describes the slaves and the waiting writes for the scheduler.
void Bus::list_work() {
    slave_statuses_.clear();
    for (auto& [id, state] : slaves_) {
        state.index = slave_statuses_.size();
        slave_statuses_.push_back(state.status());
    }
    write_statuses_.clear();
    for (const WriteQueue::Write& write : writes_.waiting())
        write_statuses_.push_back(
            {slaves_.at(write.point->slave).index, write.urgency, write.point->tried});
}

void Bus::start_write(size_t index) {
    const WriteQueue::Write& write = writes_.start(index);
    job_->batch.items.push_back({.point = write.point, .value = write.value});
    start(Call::write, &slaves_.at(write.point->slave));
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
    called_slave_ = state;
    called_at_ = now();
    if (call == Call::open)
        is_contested_ = Worker::any_leaving();
    job_->master->is_interrupted = false;
    job_->master->is_urgent = is_call_urgent_ && state;
    job_->master->answers = 0;
    job_->call = call;
    job_->slave = state ? state->slave : nullptr;
    worker_->run([job = job_] { job->run(); }, [this] { finish(); });
}

void Bus::finish() {
    Batch& batch = job_->batch;
    SlaveState* state = called_slave_;
    if (job_->call == Call::open) {
        finish_open();
    } else if (state) {
        for (const auto& [name, count] : batch.counts)
            state->node->counters[name] += count;
        for (auto& [name, text] : batch.details)
            state->node->details[name] = std::move(text);
        ++state->node->counters["requests"];
        if (job_->error.trouble != Trouble::link_lost && !slaves_.contains({}))
            node().up();

        if (job_->call == Call::set_up)
            state->set_up_progress += job_->master->answers + !job_->error;
        if (job_->error.trouble == Trouble::interrupted)
            handle_interruption(*state);
        else if (job_->error)
            handle_failure(*state);
        else
            handle_success(*state);
    }

    const bool link_lost =
        job_->error && job_->error.trouble == Trouble::link_lost && is_link_open_;
    if (link_lost && !renew_link(state))
        lose_link(job_->error);
    job_->clear();
    // The next choice is deferred, so that it sees the writes that clients make in response.
    if (link_lost)
        start(Call::close, nullptr);
    else
        dispatch_.schedule();
}

// A connection from before an outage may have died during it. Finding that out does not count as a
// try at an urgent write, so the link is reopened at once. Returns true if it is.
bool Bus::renew_link(SlaveState* state) {
    const auto is_up = [](const auto& entry) { return entry.second.node->is_up(); };
    if (!state || !is_call_urgent_ || job_->call != Call::set_up ||
        std::ranges::any_of(slaves_, is_up) || std::exchange(is_link_renewed_, true))
        return false;
    is_link_open_ = false;
    link_retry_.hurry();
    state->suspend(now());
    return true;
}

void Bus::finish_open() {
    if (is_contested_ && is_taken(job_->error))
        return link_retry_.pause(handover_pause);
    if (job_->error)
        return lose_link(job_->error);
    is_link_open_ = true;
    // After a fault, the link must first outlast a call: a server may accept, and then hang up.
    if (!slaves_.contains({}) && node().state() == Node::State::starting)
        node().up();
}

void Bus::handle_success(SlaveState& state) {
    state.is_silent = is_link_renewed_ = false;
    if (job_->call == Call::write) {
        // Readers must not wait for ever on a slave that takes writes but answers no poll.
        state.misses = state.poll_misses;
        state.has_missed_urgent = false;
        if (!state.node->is_up() && !is_call_urgent_)
            state.set_up_at = std::min(state.set_up_at, now());
        if (writes_.current().point)
            writes_.current().point->tried = {};
        return writes_.finish({});
    }
    state.misses = state.poll_misses = 0;
    if (job_->call == Call::poll)
        return state.finish_poll(job_->batch, {job_->started, job_->ended}, false);
    if (!state.finish_set_up(job_->batch))
        return;
    link_retry_.succeed();
    for (const Batch::Item& item : job_->batch.items)
        if (item.error)
            writes_.fail_waiting([&](const Point& point) { return &point == item.point.get(); },
                                 item.error);
}

void Bus::handle_interruption(SlaveState& state) {
    job_->batch.again = true;
    if (job_->call == Call::poll)
        state.finish_poll(job_->batch, {job_->started, job_->ended}, true);
    else if (job_->call == Call::set_up)
        state.finish_set_up(job_->batch);
    else
        writes_.put_back();
}

void Bus::handle_failure(SlaveState& state) {
    const Error& error = job_->error;
    state.failed_at = state.call_failed_at = now();
    if (writes_.current().point)
        writes_.current().point->tried = now();
    if (job_->call == Call::poll && error.trouble == Trouble::link_lost)
        state.begin_gaps(job_->batch, job_->started, SlaveState::Lost::all);
    if (error.trouble == Trouble::silent)
        return handle_silence(state);
    if (error.trouble == Trouble::link_lost)
        return;
    state.is_silent = false;
    // A refusal leaves the output in doubt if an earlier try may have arrived.
    if (job_->call == Call::write && error.trouble == Trouble::refused)
        return writes_.finish(writes_.current().silent_tries > 0 ? error.as(Trouble::silent)
                                                                 : error);
    state.misses = state.poll_misses = 0;
    lose_slave(state, error);
}

void Bus::handle_silence(SlaveState& state) {
    const bool conclusive = !job_->batch.again;
    state.node->counters["timeouts"] += conclusive;
    state.misses += conclusive;
    state.poll_misses += conclusive && job_->call != Call::write;
    state.is_silent = true;
    state.has_missed_urgent = state.has_missed_urgent || is_call_urgent_;

    scheduler_.note_silence(now(), job_->ended - job_->started, state.is_given_up());
    const bool is_lost = state.is_given_up() && conclusive;
    if (job_->call == Call::poll)
        state.begin_gaps(job_->batch, job_->started,
                         is_lost ? SlaveState::Lost::all : SlaveState::Lost::unanswered);
    if (job_->batch.may_take_writes && state.admit_outputs(job_->error, is_lost))
        return;
    if (is_lost)
        return lose_slave(state, job_->error);

    job_->batch.again = true;
    if (job_->call == Call::set_up)
        state.set_up_at = now();
    else if (job_->call == Call::poll)
        state.finish_poll(job_->batch, {job_->started, job_->ended}, true);
    else
        writes_.retry_or_fail(job_->error, SlaveState::most_tries);
}

void Bus::lose_slave(SlaveState& state, const Error& why) {
    state.suspend(why.trouble == Trouble::restarted ? now() : state.retry.fail());
    state.node->down(why);
    writes_.finish(why);
    writes_.fail_waiting([&](const Point& point) { return point.node == state.node; }, why);
}

void Bus::lose_link(const Error& why) {
    is_link_open_ = false;
    link_retry_.fail();
    for (auto& [id, state] : slaves_) {
        state.suspend({});
        state.misses = state.poll_misses = 0;
        state.is_silent = true;
        state.retry.hurry();
    }
    node().down(why);
    writes_.finish(why);
    writes_.fail_waiting([](const Point&) { return true; }, why);
}

} // namespace vaiod
