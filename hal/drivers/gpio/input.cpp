#include "hal/drivers/gpio/input.h"

#include <utility>

#include "hal/device/node.h"
#include "hal/io/log.h"

namespace vaiod::gpio {
namespace {

using Use = Settings::Use;

// Returns true if a request failed because the chip cannot do what was asked. A line with no
// interrupt gives ENXIO through libgpiod 2 and ENODEV through 1.6. A line that lacks the kind of
// edge gives EINVAL.
bool is_unsupported(int code) {
    constexpr int kernel_enotsupp = 524;
    return code == ENXIO || code == ENODEV || code == EINVAL || code == EOPNOTSUPP ||
           code == kernel_enotsupp;
}

// Requests the lines, and falls back from one kind of edge to both, and from those to polling. It
// leaves in `settings` what the kernel granted.
std::unique_ptr<Request> negotiate(const std::string& path, const std::vector<unsigned>& offsets,
                                   Settings& settings) {
    while (true) {
        std::unique_ptr<Request> request = Request::make(path, offsets, settings);
        if (request || !is_unsupported(errno) || settings.use == Use::input)
            return request;
        settings.use = settings.has_one_edge() ? Use::edges : Use::input;
    }
}

// Chooses what to ask the kernel for. Asked for both edges, the kernel tells them apart by a level
// that it reads later, and so miscounts narrow pulses. But debouncing needs both, and so does an
// expander, since the PCF8574's driver reports both as the kind that was asked for.
Use best_use(const GpioPoint& point, const FoundChip& chip) {
    if (!point.interrupt)
        return Use::input;
    if (!point.counter || point.debounce != 0s || chip.slow)
        return Use::edges;
    const Counter::Mode mode = point.counter->mode();
    return mode == Counter::Mode::rising    ? Use::rising_edges
           : mode == Counter::Mode::falling ? Use::falling_edges
                                            : Use::edges;
}

} // namespace

Input::Reading Input::take_reading(Request& request) {
    Reading reading{};
    reading.taken.earliest = now();
    reading.error = request.read(reading.levels);
    reading.taken.latest = now();
    return reading;
}

void Input::start() {
    const Settings wish{.use = best_use(point_, *place_.chip), .bias = point_.bias};
    const auto take = [path = place_.chip->path, offsets = place_.offsets, wish](Slot& request) {
        Settings granted = wish;
        request = negotiate(path, offsets, granted);
        return std::pair(granted, request ? take_reading(*request) : Reading{errno});
    };
    call(take, [this](const auto& outcome) { begin(outcome.first, outcome.second); });
}

void Input::begin(const Settings& granted, const Reading& first) {
    if (first.error)
        return stop(first.error, "request");
    has_one_edge_ = granted.has_one_edge();
    levels_.emplace(
        first.levels, first.taken, point_.debounce,
        [this](Bits levels, Interval when) { changed(levels, when); },
        [this](Interval gap) { point_.report_gap(gap); });
    point_.poll = granted.has_edges() ? 0s : point_.poll_period;
    if (granted.has_edges())
        for (int fd : request().descriptors())
            edge_polls_.emplace_back(fd, [this](unsigned) { read_edges(); });
    else if (point_.interrupt && point_.is_starting())
        log(Level::info, "{}: no interrupt on {}, so it is polled every {}", point_.node->name(),
            place_.title(), vaiod::to_string(point_.poll));
    point_.tried = first.taken.latest;
    if (point_.counter)
        point_.counter->resume(first.levels);
    reported_ = value();
    point_.report({reported_, first.taken});
    plan_poll();
}

void Input::changed(Bits levels, Interval when) {
    if (!point_.counter)
        return point_.report({levels, when, edge_polls_.empty() ? point_.tried : never});
    if (!point_.counter->add(levels, when.latest)) {
        ++point_.node->counters["illegal_transitions"];
        doubt_count("its lines did not change in turn; check the wiring and the encoder's speed");
    }
    report_count(when);
}

void Input::report_count(Interval when) {
    if (std::exchange(reported_, value()) != value())
        point_.report({reported_, when});
}

Raw Input::value() const {
    return point_.counter ? point_.counter->count() : Raw{levels_->value()};
}

// Returns true if the number of lost edges is enough to correct the count. That holds for a single
// line with no debounce, since a lost edge could otherwise be a bounce.
bool Input::can_correct_count() const {
    return point_.counter && !point_.counter->is_quadrature() && point_.debounce == 0s;
}

// Returns true if the value depends on earlier levels, so that the lines must be polled even while
// nobody listens.
bool Input::depends_on_history() const {
    return point_.counter || point_.debounce != 0s;
}

void Input::doubt_count(std::string_view why) {
    ++point_.node->counters["doubtful_counts"];
    if (now() < next_log_at_ || !point_.owner)
        return;
    next_log_at_ = now() + 1h;
    log(Level::warning, "{}: the count may be wrong: {}", point_.owner->label(), why);
}

bool Input::refresh() {
    if (!levels_ || !edge_polls_.empty() || depends_on_history())
        return false;
    read();
    return is_reading_;
}

void Input::watch() {
    plan_poll();
}

void Input::plan_poll() {
    const bool due = levels_ && edge_polls_.empty() && !is_reading_;
    const bool needed = point_.watched || depends_on_history();
    poll_timer_.start_at(due && needed ? point_.tried + point_.poll : never);
}

void Input::read() {
    if (std::exchange(is_reading_, true))
        return;
    point_.tried = now();
    // Edges are not read meanwhile, or a slow reading could undo a newer edge.
    watch_edges(false);
    call([](Slot& request) { return take_reading(*request); },
         [this](const Reading& reading) {
             is_reading_ = false;
             if (reading.error)
                 return stop(reading.error, "read");
             const Raw before = value();
             levels_->add_reading(reading.levels, reading.taken);
             if (edge_polls_.empty()) {
                 levels_->settle(reading.taken.latest);
                 // A value that has not changed is reported too, for the readers that wait.
                 if (value() == before)
                     point_.report_answer(before, point_.tried, reading.taken.latest);
             } else {
                 watch_edges(true);
                 settle_timer_.start_at(levels_->next_settling());
             }
             plan_poll();
         },
         {.guards = point_.guards});
}

void Input::read_edges() {
    edges_.list.clear();
    edges_.overflowed = false;
    edges_.full_since = never;
    if (const int error = request().read_edges(edges_))
        return stop(error, "read the edges of");
    if (has_one_edge_)
        count_edges();
    else
        follow_edges();
    if (edges_.overflowed)
        note_overflow();
}

void Input::count_edges() {
    for (const Edge& edge : edges_.list) {
        // An edge from before the first reading is not counted, since setting the bias may have
        // caused it.
        const bool counts = edge.when > point_.tried;
        if (edge.lost > 0)
            point_.report_gap({std::min(point_.sampled, edge.when), edge.when});
        point_.counter->add_pulses(edge.lost + counts);
        report_count({edge.when, edge.when});
    }
}

void Input::follow_edges() {
    for (const Edge& edge : edges_.list) {
        if (can_correct_count())
            // An odd lost edge is left to Levels, which finds it by itself.
            point_.counter->add_pulses(edge.lost / 2);
        const bool alternates = levels_->add_edge(edge);
        if (can_correct_count() && alternates != (edge.lost % 2 == 0))
            doubt_count("a pulse was too short for the kernel to tell its edges apart; lengthen "
                        "the pulses, or count one edge on a line of the board itself");
    }
    settle_timer_.start_at(levels_->next_settling());
}

void Input::note_overflow() {
    // Where the kernel counts the lost edges, the gap was reported with the edge after them.
    if (edges_.full_since != never)
        levels_->add_loss({edges_.full_since, now()});
    uint64_t lost = 0;
    for (const Edge& edge : edges_.list)
        lost += edge.lost;
    ++point_.node->counters["overflows"];
    if (lost)
        point_.node->counters["lost_edges"] += lost;
    if (lost && can_correct_count())
        return;
    if (point_.counter)
        doubt_count("its edges filled the kernel's queue; slow the signal or lighten the load");
    if (!has_one_edge_)
        read();
}

void Input::settle() {
    // A line counts as steady only if the kernel's queue holds no edge from that time.
    const Time time = now();
    read_edges();
    if (!levels_ || is_reading_)
        return;
    levels_->settle(time);
    settle_timer_.start_at(levels_->next_settling());
}

void Input::watch_edges(bool on) {
    for (Poll& poll : edge_polls_)
        poll.watch(on ? +Poll::readable : 0U);
    if (!on)
        settle_timer_.stop();
}

void Input::stop(int code, std::string_view action) {
    levels_.reset();
    edge_polls_.clear();
    poll_timer_.stop();
    settle_timer_.stop();
    (void)fail(code, action);
}

} // namespace vaiod::gpio
