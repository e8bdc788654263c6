#include "hal/bus.h"

#include <algorithm>

namespace vaiod {
namespace {

// A flood of writes must not keep readers waiting for ever.
constexpr unsigned most_writes_in_a_row = 8;

bool contains(const std::vector<Point*>& points, const Point* point) {
    return std::find(points.begin(), points.end(), point) != points.end();
}

} // namespace

void Bus::Job::run() {
    started = now();
    switch (call) {
    case Call::open:
        error = master->open();
        break;
    case Call::close:
        master->close();
        break;
    case Call::set_up:
        error = slave->set_up(visit);
        break;
    case Call::poll:
        error = slave->poll(visit);
        break;
    case Call::write:
        error = slave->write(visit);
        break;
    }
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
            station.slave = job_->master->make_slave(id);
        station.node = node;
        station.set_up_at = {};
    }
    dispatch_.schedule();
}

void Bus::release(Point& point) {
    std::erase_if(writes_, [&](const Write& write) { return write.point.get() == &point; });
    std::erase(stations_.at(point.slave).asked, &point);
    std::erase(stations_.at(point.slave).refused, &point);
}

void Bus::write(Point& point, Raw value) {
    writes_.push_back({point.shared_from_this(), value});
    dispatch_.schedule();
}

bool Bus::refresh(Point& point) {
    Station& station = stations_.at(point.slave);
    if (point.poll == 0s || station.anew || !point.is_stale() || contains(station.refused, &point))
        return false;
    station.asked.push_back(&point);
    station.poll_at = std::min(station.poll_at, now());
    dispatch_.schedule();
    return true;
}

void Bus::watch(Point& point) {
    Station& station = stations_.at(point.slave);
    if (point.watched && point.poll != 0s)
        station.poll_at = std::min(station.poll_at, std::max(now(), point.tried + point.poll));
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
        const Time polls_at = station.anew ? never : std::min(station.poll_at, station.check_at);
        const Time due = std::max(gate(station), std::min(station.set_up_at, polls_at));
        if (due < next_at) {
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
    const bool doubtful = station.misses > 0 || !station.node->is_up();
    if (!doubtful || station.settling)
        return {};
    const bool anyone_suffers = std::any_of(stations_.begin(), stations_.end(), [&](auto& entry) {
        return &entry.second != &station && entry.second.node->is_up();
    });
    if (!anyone_suffers)
        return {};
    return station.misses >= attempts_ ? std::max(suspects_at_, dead_at_) : suspects_at_;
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
    Visit& visit = job_->visit;
    if (station.set_up_at <= time) {
        station.set_up_at = never;
        visit.anew = station.anew && !station.settling;
        for (const auto& point : station.node->points())
            visit.items.push_back({.point = point, .value = point->wanted()});
        return start(Call::set_up, &station);
    }

    std::sort(station.asked.begin(), station.asked.end());
    for (const auto& point : station.node->points()) {
        // One that is half due comes along, so that a slave's inputs fall into step.
        const bool due =
            point->watched && point->poll != 0s && point->tried + point->poll / 2 <= time;
        const bool asked =
            std::binary_search(station.asked.begin(), station.asked.end(), point.get());
        if ((due || asked) && !contains(station.refused, point.get()))
            visit.items.push_back({.point = point});
    }
    if (visit.items.empty() && station.check_at > time) {
        plan_poll(station);
        return dispatch_.schedule();
    }
    station.check_at = never;
    start(Call::poll, &station);
}

void Bus::start(Call call, Station* station) {
    timer_.stop();
    visited_ = station;
    job_->call = call;
    job_->slave = station ? station->slave : nullptr;
    worker_->run([job = job_] { job->run(); }, [this] { finish(); });
}

void Bus::plan_poll(Station& station) const {
    station.poll_at = station.asked.empty() ? never : now();
    for (const auto& point : station.node->points())
        if (point->watched && point->poll != 0s && !contains(station.refused, point.get()))
            station.poll_at = std::min(station.poll_at, point->tried + point->poll);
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

        if (job_->error) {
            handle_failure(*station);
        } else {
            station->misses = 0;
            if (job_->call == Call::set_up)
                finish_set_up(*station);
            else if (job_->call == Call::poll)
                finish_poll(*station);
            else
                writing_.point->done();
        }
    }

    const bool link_lost = job_->error && job_->error.cause == Cause::link_lost && open_;
    if (link_lost)
        lose_link(job_->error);
    writing_ = {};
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
    if (!stations_.contains({}))
        node().up();
}

void Bus::finish_set_up(Station& station) {
    station.settling = job_->visit.again;
    if (station.settling)
        station.set_up_at = std::min(station.set_up_at, now());
    // Not finished, or the points changed meanwhile.
    if (station.set_up_at != never)
        return;

    station.anew = false;
    station.refused.clear();
    station.node->up();
    backoff_.reset();
    for (Visit::Item& item : job_->visit.items) {
        if (item.scale)
            item.point->scale = std::move(item.scale);
        if (item.error) {
            station.refused.push_back(item.point.get());
            std::erase(station.asked, item.point.get());
            item.point->fail(item.error);
        } else {
            item.point->ready();
        }
    }
    if (station.refused.empty())
        station.backoff.reset();
    else
        station.set_up_at = now() + station.backoff.next();
    if (keep_alive_ != 0s)
        station.check_at = std::min(station.check_at, now() + keep_alive_);
    plan_poll(station);
}

void Bus::finish_poll(Station& station) {
    for (Visit::Item& item : job_->visit.items) {
        item.point->tried = job_->started;
        if (item.error)
            item.point->fail(item.error);
        else if (item.value)
            item.point->report(*item.value, job_->started);
    }
    std::erase_if(station.asked, [&](Point* point) { return point->tried == job_->started; });
    if (job_->visit.again)
        station.check_at = now();
    else if (keep_alive_ != 0s)
        station.check_at = std::min(station.check_at, now() + keep_alive_);
    plan_poll(station);
}

void Bus::handle_failure(Station& station) {
    const Error& error = job_->error;
    const bool is_write = job_->call == Call::write;
    if (error.cause == Cause::link_lost)
        return;
    if (is_write && error.cause == Cause::refused)
        return writing_.point->done(error);
    if (error.cause != Cause::silent) {
        station.misses = 0;
        return lose(station, error);
    }

    ++station.node->counters["timeouts"];
    const Duration cost = job_->ended - job_->started;
    suspects_at_ = now() + cost;
    if (++station.misses >= attempts_) {
        dead_at_ = now() + 9 * cost;
        return lose(station, error);
    }
    if (job_->call == Call::set_up)
        station.set_up_at = now();
    else if (job_->call == Call::poll)
        station.check_at = now();
    else if (writing_.point->kind == Kind::action || ++writing_.tries >= attempts_)
        writing_.point->done(error);
    else if (writing_.point->node)
        writes_.push_back(writing_);
}

// The slave is out of service until it has been set up anew.
void Bus::lose(Station& station, const Error& why) {
    station.anew = true;
    station.settling = false;
    station.asked.clear();
    station.check_at = never;
    if (why.cause != Cause::link_lost) {
        station.set_up_at = now() + (why.cause == Cause::restarted ? 0s : station.backoff.next());
        station.node->down(why);
    }

    if (visited_ == &station && writing_.point)
        writes_.push_back(std::move(writing_));
    std::erase_if(writes_, [&](const Write& write) {
        const bool lost = write.point->node == station.node;
        if (lost)
            write.point->done(why);
        return lost || !write.point->node;
    });
}

void Bus::lose_link(const Error& why) {
    open_ = false;
    open_at_ = now() + backoff_.next();
    node().down(why);
    for (auto& [id, station] : stations_) {
        lose(station, why.as(Cause::link_lost));
        station.set_up_at = {};
        station.misses = 0;
    }
}

} // namespace vaiod
