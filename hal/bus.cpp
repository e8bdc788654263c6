#include "hal/bus.h"

#include <algorithm>

namespace vaiod {
namespace {

// A flood of writes must not keep readers waiting for ever.
constexpr unsigned most_writes_in_a_row = 8;
// How often a silent slave is asked before it counts as down.
constexpr unsigned attempts = 3;

} // namespace

void Bus::Job::run() {
    started = now();
    if (call == Call::open)
        error = master->open();
    else if (call == Call::close)
        master->close();
    else if (call == Call::set_up)
        error = slave->set_up(visit);
    else if (call == Call::poll)
        error = slave->poll(visit);
    else
        error = slave->write(visit);
    ended = now();
}

void Bus::update() {
    if (!job_) {
        auto job = std::make_shared<Job>();
        job->master = make_master();
        job_ = job.get();
        worker_.emplace(std::move(job));
    }

    std::map<SlaveId, Node*> nodes;
    for (auto& [id, slave] : node().slaves)
        nodes[id] = &slave;
    if (nodes.empty() || !node().points().empty())
        nodes[{}] = &node();

    std::erase_if(stations_, [&](const auto& entry) {
        const bool gone = !nodes.contains(entry.first);
        if (gone && visited_ == &entry.second)
            visited_ = nullptr;
        return gone;
    });
    for (const auto& [id, node] : nodes) {
        Station& station = stations_[id];
        if (!station.slave)
            station.slave = make_slave(*job_->master, id);
        station.node = node;
        station.keep_alive = keep_alive_;
        station.set_up_at = {};
    }
    if (open_ && !stations_.contains({}))
        node().up();
    dispatch_.schedule();
}

void Bus::release(Point& point) {
    if (writing_.point.get() == &point)
        writing_ = {};
    std::erase_if(writes_, [&](const Write& write) { return write.point.get() == &point; });
    stations_.at(point.slave).release(point);
}

void Bus::write(Point& point, Raw value) {
    writes_.push_back({point.shared_from_this(), value});
    dispatch_.schedule();
}

bool Bus::refresh(Point& point) {
    if (!stations_.at(point.slave).refresh(point))
        return false;
    dispatch_.schedule();
    return true;
}

void Bus::watch(Point& point) {
    stations_.at(point.slave).watch(point);
    dispatch_.schedule();
}

void Bus::check() {
    open_at_ = {};
    for (auto& [id, station] : stations_) {
        station.backoff.reset();
        station.check_at = now();
        if (station.set_up_at != never)
            station.set_up_at = now();
    }
    dispatch_.schedule();
}

// What to do next

void Bus::dispatch() {
    if (worker_->busy())
        return;
    const Time time = now();
    if (!open_)
        return open_at_ <= time ? start(Call::open, nullptr) : timer_.start_at(open_at_);

    Station* next = nullptr;
    Time next_at = never;
    for (auto& [id, station] : stations_) {
        const Time due = std::max(gate(station), station.due());
        // Of those that wait at one gate, the one that has waited longest.
        if (due < next_at || (next && due == next_at && station.due() < next->due())) {
            next = &station;
            next_at = due;
        }
    }
    if ((next_at > time || writes_in_a_row_ < most_writes_in_a_row) && start_write(time))
        return;
    if (next_at <= time)
        return start_visit(*next, time);

    for (const Write& write : writes_)
        next_at = std::min(next_at, gate(stations_.at(write.point->slave)));
    timer_.start_at(next_at);
}

// The earliest that a slave may be asked. One that may cost a timeout must leave time to the rest.
Time Bus::gate(const Station& station) const {
    if (!station.suspect && (station.node->is_up() || station.is_settling()))
        return {};
    const bool anyone_suffers = std::any_of(stations_.begin(), stations_.end(), [&](auto& entry) {
        return &entry.second != &station && entry.second.node->is_up();
    });
    if (!anyone_suffers)
        return {};
    return station.misses >= attempts ? std::max(suspects_at_, dead_at_) : suspects_at_;
}

bool Bus::start_write(Time time) {
    const auto write = std::find_if(writes_.begin(), writes_.end(), [&](const Write& write) {
        return gate(stations_.at(write.point->slave)) <= time;
    });
    if (write == writes_.end())
        return false;
    writing_ = std::move(*write);
    writes_.erase(write);
    ++writes_in_a_row_;
    job_->visit.items.push_back({.point = writing_.point, .value = writing_.value});
    start(Call::write, &stations_.at(writing_.point->slave));
    return true;
}

void Bus::start_visit(Station& station, Time time) {
    writes_in_a_row_ = 0;
    if (station.set_up_at <= time) {
        station.start_set_up(job_->visit);
        start(Call::set_up, &station);
    } else if (station.start_poll(job_->visit, time)) {
        start(Call::poll, &station);
    } else {
        dispatch_.schedule();
    }
}

void Bus::start(Call call, Station* station) {
    timer_.stop();
    visited_ = station;
    job_->call = call;
    job_->slave = station ? station->slave : nullptr;
    worker_->run([job = job_] { job->run(); }, [this] { finish(); });
}

// What came of it

void Bus::finish() {
    Visit& visit = job_->visit;
    Station* station = visited_;
    if (job_->call == Call::open) {
        finish_open();
    } else if (station) {
        for (const auto& [name, count] : visit.counts)
            station->node->counters[name] += count;
        for (auto& [name, text] : visit.details)
            station->node->details[name] = std::move(text);
        ++station->node->counters["requests"];
        if (job_->error.cause != Cause::link_lost && !stations_.contains({}))
            node().up();

        if (job_->error)
            handle_failure(*station);
        else
            handle_success(*station);
    }

    const bool link_lost = job_->error && job_->error.cause == Cause::link_lost && open_;
    if (link_lost)
        lose_link(job_->error);
    job_->error = {};
    visit.items.clear();
    visit.counts.clear();
    visit.details.clear();
    visit.again = false;
    if (link_lost)
        start(Call::close, nullptr);
    else
        dispatch_.schedule(); // after the clients, whose next writes go first
}

void Bus::finish_open() {
    if (job_->error)
        return lose_link(job_->error);
    open_ = true;
    // After a fault, the link must first outlast a call: a server may accept, and then hang up.
    if (!stations_.contains({}) && node().state() == Node::State::starting)
        node().up();
}

void Bus::handle_success(Station& station) {
    station.suspect = false;
    if (job_->call == Call::write) {
        // Readers must not wait for ever on a slave that takes writes but answers no poll.
        station.misses = station.visit_misses;
        return end_write({});
    }
    station.misses = station.visit_misses = 0;
    if (job_->call == Call::poll)
        return station.finish_poll(job_->visit, job_->started);
    if (!station.finish_set_up(job_->visit, job_->started))
        return;
    backoff_.reset();
    for (const Visit::Item& item : job_->visit.items)
        if (item.error)
            fail_writes([&](const Point& point) { return &point == item.point.get(); }, item.error);
}

void Bus::handle_failure(Station& station) {
    const Error& error = job_->error;
    if (error.cause == Cause::silent)
        return handle_silence(station);
    if (error.cause == Cause::link_lost)
        return;
    station.suspect = false;
    if (job_->call == Call::write && error.cause == Cause::refused)
        return end_write(error);
    station.misses = station.visit_misses = 0;
    lose(station, error);
}

void Bus::handle_silence(Station& station) {
    const bool conclusive = job_->call != Call::set_up || !job_->visit.again;
    station.node->counters["timeouts"] += conclusive;
    station.misses += conclusive;
    station.visit_misses += conclusive && job_->call != Call::write;
    station.suspect = true;

    const Duration cost = job_->ended - job_->started;
    suspects_at_ = now() + cost;
    if (station.misses >= attempts)
        dead_at_ = now() + 9 * cost;
    if (station.misses >= attempts && conclusive)
        return lose(station, job_->error);

    if (job_->call == Call::set_up)
        station.set_up_at = now();
    else if (job_->call == Call::poll)
        station.check_at = now();
    else if (writing_.point && writing_.point->kind != Kind::action && ++writing_.tries < attempts)
        writes_.push_back(std::exchange(writing_, {}));
    else
        end_write(job_->error);
}

void Bus::end_write(const Error& error) {
    if (const std::shared_ptr<Point> point = std::exchange(writing_, {}).point)
        point->done(error);
}

// They leave the queue first, since an owner may write again from done().
template <class Predicate>
void Bus::fail_writes(Predicate is_affected, const Error& why) {
    const auto first = std::stable_partition(
        writes_.begin(), writes_.end(), [&](auto& write) { return !is_affected(*write.point); });
    const std::vector<Write> failed(first, writes_.end());
    writes_.erase(first, writes_.end());
    for (const Write& write : failed)
        write.point->done(why);
}

void Bus::lose(Station& station, const Error& why) {
    station.suspend(now() + (why.cause == Cause::restarted ? 0s : station.backoff.next()));
    station.node->down(why);
    end_write(why);
    fail_writes([&](const Point& point) { return point.node == station.node; }, why);
}

void Bus::lose_link(const Error& why) {
    open_ = false;
    open_at_ = now() + backoff_.next();
    for (auto& [id, station] : stations_) {
        station.suspend({});
        station.misses = station.visit_misses = 0;
        station.backoff.reset();
    }
    node().down(why);
    end_write(why);
    fail_writes([](const Point&) { return true; }, why);
}

} // namespace vaiod
