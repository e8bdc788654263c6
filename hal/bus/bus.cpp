#include "hal/bus/bus.h"

#include <algorithm>

#include "hal/io/log.h"

namespace vaiod {
namespace {

// While nothing else waits, a call may go on making requests for this long. That spares a fast
// device a trip through the loop for each request.
constexpr Duration longest_slice = 1ms;

Points inputs_of(const Node& node, bool Point::*flag) {
    Points inputs;
    for (const auto& point : node.points())
        if ((*point).*flag && point->poll != 0s)
            inputs.push_back(point);
    return inputs;
}

} // namespace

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
    guard_requests_.reset();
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
        state.is_overdue = [this](const Point& point, Time asked) {
            return is_overdue(point, asked);
        };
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
    if (writes_.recall(point))
        job_->master->is_recalled = true;
    if (point.is_ready())
        return;
    // A set-up may be about to write the value that the output was to hold until now.
    if (worker_->busy() && job_->call == Call::set_up &&
        called_slave_ == &slaves_.at(point.slave) && called_slave_->slave->can_write_at_once())
        job_->master->is_recalled = true;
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
    guard_requests_.reset();
    slaves_.at(point.slave).watch(point);
    dispatch_.schedule();
}

// After each read of a guarding input, other work has a request, and that may bring a pulse's end.
// Two more requests allow for the one under way and for a retry.
Duration Bus::age_bound(const Point& point) const {
    if (point.poll == 0s)
        return {};
    const auto requests = static_cast<int64_t>(3 * guard_requests() + 2);
    // Switching off goes before the guards, however long that takes, and is no fault of theirs.
    const Duration held_up = std::max(switched_off_at_ - point.asked, Duration());
    return point.poll + requests * request_time() + 3 * reply_timeout_ + held_up;
}

// A guard goes unread for longer than its share promises if any request waits in vain for its
// reply, or if many outputs are switched off.
bool Bus::is_overdue(const Point& point, Time asked) const {
    if (!point.guards || point.asked == Time{} ||
        std::max(timed_out_at_, switched_off_at_) < point.asked)
        return false;
    const Duration promised =
        point.poll + static_cast<int64_t>(2 * guard_requests() + 2) * request_time();
    const Duration margin =
        timed_out_at_ > point.asked ? 0s : std::max(reply_timeout_ / 2, 4 * request_time());
    return asked - point.asked > promised + margin;
}

size_t Bus::guard_requests() const {
    if (!guard_requests_) {
        guard_requests_ = 0;
        for (const auto& [id, state] : slaves_)
            if (const Points guards = inputs_of(*state.node, &Point::guards); !guards.empty())
                *guard_requests_ += count_requests(guards);
    }
    return *guard_requests_;
}

void Bus::update_counters() {
    const bool is_busy = worker_ && worker_->busy() && called_slave_;
    node().counters["busy_percent"] = load_.busy_percent(now(), is_busy ? called_at_ : never);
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
    writes_.expire(time);
    list_work();
    if (worker_->busy()) {
        const Scheduler::Choice off =
            scheduler_.find_switching_off(slave_statuses_, write_statuses_, time);
        if (off.is_switching_off && !(is_call_switching_off_ && job_->call == Call::write))
            job_->master->is_interrupted = true;
        if (!is_call_switching_off_ && !write_statuses_.empty())
            job_->master->must_give_way = true;
        return timer_.start_at(off.ask_again_at);
    }

    using Action = Scheduler::Choice::Action;
    const Scheduler::Choice choice = scheduler_.choose(slave_statuses_, write_statuses_, time);
    is_call_urgent_ = choice.is_urgent;
    is_call_switching_off_ = choice.is_switching_off;
    if (choice.action == Action::write) {
        start_write(choice.index);
    } else if (choice.action != Action::wait) {
        SlaveState& state =
            std::next(slaves_.begin(), static_cast<ptrdiff_t>(choice.index))->second;
        if (choice.action == Action::read_guards)
            start_poll(state, time, true);
        else if (choice.is_urgent && state.admit_hurried())
            dispatch_.schedule();
        else
            start_set_up_or_poll(state, time);
    }
    if (!choice.is_switching_off)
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
    for (const WriteQueue::Write& write : writes_.waiting()) {
        // An overloaded track can end pulses without end, and those must not keep a door unread.
        const Urgency urgency = write.is_redundant ? Urgency{Purpose::pulse_start} : write.urgency;
        write_statuses_.push_back(
            {slaves_.at(write.point->slave).index, urgency, write.point->tried});
    }
}

void Bus::start_write(size_t index) {
    writes_.start(index);
    const Point& point = *writes_.current().front().point;
    SlaveState& state = slaves_.at(point.slave);
    if (writes_.current().front().may_share()) {
        Points others;
        for (const WriteQueue::Write& write : writes_.waiting())
            if (write.point->node == point.node && write.may_share())
                others.push_back(write.point);
        writes_.join(state.slave->sharing_with(point, others));
    }
    for (const WriteQueue::Write& write : writes_.current())
        job_->batch.items.push_back({.point = write.point, .value = write.value});
    start(Call::write, &state);
}

void Bus::start_set_up_or_poll(SlaveState& state, Time time) {
    if (state.set_up_at > time)
        return start_poll(state, time, false);
    state.start_set_up(job_->batch);
    start(Call::set_up, &state);
}

void Bus::start_poll(SlaveState& state, Time time, bool is_guarding) {
    if (state.start_poll(job_->batch, time, is_guarding))
        start(Call::poll, &state);
    else
        dispatch_.schedule();
}

void Bus::start(Call call, SlaveState* state) {
    timer_.stop();
    called_slave_ = state;
    called_at_ = now();
    if (call == Call::open)
        is_contested_ = Worker::any_leaving();
    Master& master = *job_->master;
    master.is_interrupted = master.is_recalled = false;
    master.must_give_way =
        !is_call_switching_off_ && (!writes_.waiting().empty() || guard_requests() > 0);
    master.give_way_at = is_call_switching_off_ ? never : called_at_ + longest_slice;
    master.write_deadline = call == Call::write ? writes_.current().front().deadline() : never;
    master.is_urgent = is_call_urgent_ && state;
    master.answers = master.requests = 0;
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
        measure_call();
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

void Bus::measure_call() {
    const unsigned requests = job_->master->requests;
    scheduler_.note_requests(requests);
    load_.note_call({job_->started, job_->ended});
    if (requests > 0 && (!job_->error || job_->error.trouble == Trouble::interrupted))
        load_.note_request((job_->ended - job_->started) / requests);
    if (job_->ended >= overload_check_at_)
        warn_of_overload();
}

// A bus that is full only of clients' commands, or of timeouts, is not the file's fault.
void Bus::warn_of_overload() {
    overload_check_at_ = now() + 1s;
    if (load_.busy_percent(now()) < 80)
        return;
    Duration round{};
    Duration poll = Duration::max();
    for (const auto& [id, state] : slaves_) {
        const Points inputs = inputs_of(*state.node, &Point::watched);
        if (inputs.empty() || !state.node->is_up())
            continue;
        round += static_cast<int64_t>(count_requests(inputs)) * load_.usual_request();
        poll = std::min(poll, inputs.front()->poll);
    }
    if (round <= poll)
        return;
    overload_check_at_ = never;
    log(Level::warning,
        "{}: Could not read the inputs every {}: one round takes {}; raise poll, or move channels "
        "to another bus",
        node().name(), to_string(poll),
        to_string(std::chrono::ceil<std::chrono::milliseconds>(round)));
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
        for (const WriteQueue::Write& write : writes_.current()) {
            write.point->tried = {};
            if (write.urgency.is_switching_off())
                switched_off_at_ = now();
        }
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
    // A call gives way only after a request that was answered.
    if (job_->master->requests > 0 && job_->call != Call::write) {
        state.is_silent = is_link_renewed_ = false;
        state.misses = state.poll_misses = 0;
    }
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
    if (!writes_.current().empty())
        writes_.current().front().point->tried = now();
    if (job_->call == Call::poll && error.trouble == Trouble::link_lost)
        state.begin_gaps(job_->batch, job_->started, SlaveState::Lost::all);
    if (error.trouble == Trouble::silent)
        return handle_silence(state);
    if (error.trouble == Trouble::link_lost)
        return;
    state.is_silent = false;
    if (job_->call == Call::write && error.trouble == Trouble::refused)
        return writes_.refuse(error);
    state.misses = state.poll_misses = 0;
    lose_slave(state, error);
}

void Bus::handle_silence(SlaveState& state) {
    timed_out_at_ = now();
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
