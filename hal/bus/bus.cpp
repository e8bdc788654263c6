#include "hal/bus/bus.h"

#include <algorithm>
#include <tuple>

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
    for (auto& [id, station] : stations_)
        if (!station.slave)
            station.slave = make_slave(*job_->master, id);
    return true;
}

void Bus::update() {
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
        station.node = node;
        station.keep_alive = keep_alive_;
        station.set_up_at = {};
    }
    if (start_worker() && open_ && !stations_.contains({}))
        node().up();
    dispatch_.schedule();
}

void Bus::release(Point& point) {
    if (writing_.point.get() == &point)
        writing_ = {};
    std::erase_if(writes_, [&](const Write& write) { return write.point.get() == &point; });
    stations_.at(point.slave).release(point);
}

void Bus::write(Point& point, Raw value, Urgency urgency) {
    writes_.push_back({point.shared_from_this(), value, urgency, &stations_.at(point.slave)});
    dispatch_.schedule();
}

void Bus::hurry(Point& point, Urgency urgency) {
    const auto queued =
        std::ranges::find(writes_, &point, [](const Write& write) { return write.point.get(); });
    if (queued != writes_.end()) {
        const bool has_left = queued->tries > 0;
        writes_.erase(queued);
        point.done(recalled(has_left));
    } else if (writing_.point.get() == &point) {
        writing_.is_recalled = true;
    }
    if (point.is_ready())
        return;
    if (!open_)
        retry_.hurry(urgency);
    stations_.at(point.slave).hurry(point, urgency);
    dispatch_.schedule();
}

unsigned Bus::progress(const Point& point) const {
    const Station& station = stations_.at(point.slave);
    const bool is_setting_up =
        worker_->busy() && visited_ == &station && job_->call == Call::set_up;
    return station.steps + (is_setting_up ? job_->master->answers.load() : 0);
}

Time Bus::first_asked(const Point& point, Time since) const {
    const Station& station = stations_.at(point.slave);
    if (!open_ || station.failed_at >= since)
        return since;
    return worker_->busy() && visited_ == &station ? std::max(since, called_at_) : never;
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
    retry_.hurry();
    for (auto& [id, station] : stations_) {
        station.retry.hurry();
        station.check_at = now();
        if (station.set_up_at != never)
            station.set_up_at = now();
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
        if (urgent.station && !(is_urgent_ && job_->call == Call::write))
            job_->master->is_interrupted = true;
        return timer_.start_at(urgent.next_at);
    }

    is_urgent_ = urgent.station != nullptr;
    if (!is_urgent_)
        return dispatch_ordinary(time, urgent.next_at);
    if (urgent.write)
        start_write(*urgent.write);
    else if (urgent.station->admit_hurried())
        dispatch_.schedule();
    else
        start_visit(*urgent.station, time);
}

Bus::Urgent Bus::find_urgent(Time time) {
    Urgent found;
    std::tuple<bool, bool, Urgency, Duration, bool> best;
    const auto consider = [&](Station& station, Urgency urgency, Time due,
                              std::optional<size_t> write) {
        // After one try, a silent slave must leave as much time to the rest.
        if (station.missed_urgent && suspects_at_ > time && has_live_neighbour(station))
            due = std::max(due, suspects_at_);
        if (due > time) {
            found.next_at = std::min(found.next_at, due);
            return;
        }
        const std::tuple rank(urgency >= Urgency::unknown, !station.suspect,
                              station.suspect ? Urgency::unknown : urgency,
                              station.suspect ? time - station.failed_at : 0s, write.has_value());
        if (found.station && rank <= best)
            return;
        best = rank;
        found.station = &station;
        found.write = write;
    };
    for (size_t index = 0; index < writes_.size(); ++index)
        if (const Write& write = writes_[index]; write.urgency != Urgency::ordinary)
            consider(*write.station, write.urgency, {}, index);
    for (auto& [id, station] : stations_)
        if (station.retry.urgency() != Urgency::ordinary && !station.has_admitted())
            consider(station, station.retry.urgency(), station.set_up_at, std::nullopt);
    return found;
}

// `urgent_at` is when urgent work may go on.
void Bus::dispatch_ordinary(Time time, Time urgent_at) {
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
    auto write = writes_.begin();
    Time write_at = never;
    for (; write != writes_.end() && write_at > time; write += write_at > time)
        if (write->urgency == Urgency::ordinary)
            write_at = std::min(write_at, gate(*write->station));

    if (write_at <= time && (next_at > time || writes_in_a_row_ < most_writes_in_a_row)) {
        ++writes_in_a_row_;
        start_write(static_cast<size_t>(write - writes_.begin()));
    } else if (next_at <= time) {
        writes_in_a_row_ = 0;
        start_visit(*next, time);
    }
    timer_.start_at(worker_->busy() ? urgent_at : std::min({urgent_at, next_at, write_at}));
}

bool Bus::has_live_neighbour(const Station& station) const {
    return std::ranges::any_of(stations_, [&](const auto& entry) {
        return &entry.second != &station && entry.second.node->is_up();
    });
}

// The earliest that a slave may be asked. One that may cost a timeout must leave time to the rest.
Time Bus::gate(const Station& station) const {
    if (!station.suspect && (station.node->is_up() || station.is_settling()))
        return {};
    if (!has_live_neighbour(station))
        return {};
    return station.misses >= attempts ? std::max(suspects_at_, dead_at_) : suspects_at_;
}

void Bus::start_write(size_t index) {
    const auto write = writes_.begin() + static_cast<ptrdiff_t>(index);
    writing_ = std::move(*write);
    writes_.erase(write);
    job_->visit.items.push_back({.point = writing_.point, .value = writing_.value});
    job_->visit.is_urgent = is_urgent_;
    start(Call::write, writing_.station);
}

void Bus::start_visit(Station& station, Time time) {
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
    called_at_ = now();
    if (call == Call::open)
        is_contested_ = Worker::any_leaving();
    job_->master->is_interrupted = false;
    job_->master->answers = 0;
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

        if (job_->call == Call::set_up)
            station->steps += job_->master->answers + !job_->error;
        if (job_->error.cause == Cause::interrupted)
            handle_interruption(*station);
        else if (job_->error)
            handle_failure(*station);
        else
            handle_success(*station);
    }

    const bool link_lost = job_->error && job_->error.cause == Cause::link_lost && open_;
    if (link_lost && !renew_link(station))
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

// A connection from before an outage may have died with it. That is no try at an urgent write, so
// a new one is made at once. True if so.
bool Bus::renew_link(Station* station) {
    if (!station || !is_urgent_ || job_->call != Call::set_up || station->node->is_up() ||
        has_live_neighbour(*station) || std::exchange(is_renewed_, true))
        return false;
    open_ = false;
    retry_.hurry();
    station->suspend(now());
    return true;
}

void Bus::finish_open() {
    if (is_contested_ && is_taken(job_->error))
        return retry_.pause(handover_pause);
    if (job_->error)
        return lose_link(job_->error);
    open_ = true;
    // After a fault, the link must first outlast a call: a server may accept, and then hang up.
    if (!stations_.contains({}) && node().state() == Node::State::starting)
        node().up();
}

void Bus::handle_success(Station& station) {
    station.suspect = is_renewed_ = false;
    if (job_->call == Call::write) {
        // Readers must not wait for ever on a slave that takes writes but answers no poll.
        station.misses = station.visit_misses;
        station.missed_urgent = false;
        return end_write({});
    }
    station.misses = station.visit_misses = 0;
    if (job_->call == Call::poll)
        return station.finish_poll(job_->visit, job_->started, false);
    if (!station.finish_set_up(job_->visit, job_->started))
        return;
    retry_.succeed();
    for (const Visit::Item& item : job_->visit.items)
        if (item.error)
            fail_writes([&](const Point& point) { return &point == item.point.get(); }, item.error);
}

void Bus::handle_interruption(Station& station) {
    job_->visit.again = true;
    if (job_->call == Call::poll)
        station.finish_poll(job_->visit, job_->started, true);
    else if (job_->call == Call::set_up)
        station.finish_set_up(job_->visit, job_->started);
    else if (writing_.is_recalled)
        end_write(recalled(writing_.tries > 0));
    else if (writing_.point)
        writes_.push_front(std::exchange(writing_, {}));
}

void Bus::handle_failure(Station& station) {
    const Error& error = job_->error;
    station.failed_at = now();
    if (error.cause == Cause::silent)
        return handle_silence(station);
    if (error.cause == Cause::link_lost)
        return;
    station.suspect = false;
    if (job_->call == Call::write && error.cause == Cause::refused)
        // An earlier try may have arrived.
        return end_write(writing_.tries > 0 ? error.as(Cause::silent) : error);
    station.misses = station.visit_misses = 0;
    lose(station, error);
}

void Bus::handle_silence(Station& station) {
    const bool conclusive = job_->call != Call::set_up || !job_->visit.again;
    station.node->counters["timeouts"] += conclusive;
    station.misses += conclusive;
    station.visit_misses += conclusive && job_->call != Call::write;
    station.suspect = true;
    station.missed_urgent = station.missed_urgent || is_urgent_;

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
    else if (writing_.point && writing_.point->kind != Kind::action && !writing_.is_recalled &&
             ++writing_.tries < attempts)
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
        write.point->done(write.tries > 0 ? why.as(Cause::silent) : why);
}

void Bus::lose(Station& station, const Error& why) {
    station.suspend(why.cause == Cause::restarted ? now() : station.retry.fail());
    station.node->down(why);
    end_write(why);
    fail_writes([&](const Point& point) { return point.node == station.node; }, why);
}

void Bus::lose_link(const Error& why) {
    open_ = false;
    retry_.fail();
    for (auto& [id, station] : stations_) {
        station.suspend({});
        station.misses = station.visit_misses = 0;
        station.suspect = true;
        station.retry.hurry();
    }
    node().down(why);
    end_write(why);
    fail_writes([](const Point&) { return true; }, why);
}

} // namespace vaiod
