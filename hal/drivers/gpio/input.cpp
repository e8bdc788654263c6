#include "hal/drivers/gpio/input.h"

#include <utility>

#include "hal/device/node.h"
#include "hal/io/log.h"

namespace vaiod::gpio {
namespace {

using Use = Settings::Use;

// Whether a request failed because the chip cannot do what was asked. A line with no interrupt
// gives ENXIO through libgpiod 2 and ENODEV through 1.6; too long a debounce gives EINVAL.
bool is_unsupported(int code) {
    constexpr int kernel_enotsupp = 524;
    return code == ENXIO || code == ENODEV || code == EINVAL || code == EOPNOTSUPP ||
           code == kernel_enotsupp;
}

// Asks the kernel for less and less, and leaves in `settings` what it granted.
std::unique_ptr<Request> negotiate(const std::string& path, const std::vector<unsigned>& offsets,
                                   Settings& settings) {
    while (true) {
        std::unique_ptr<Request> request = Request::make(path, offsets, settings);
        if (request || !is_unsupported(errno) || settings.use == Use::input)
            return request;
        if (std::exchange(settings.debounce, 0s) == 0s)
            settings.use = Use::input;
    }
}

} // namespace

Input::Reading Input::take_reading(Request& request) {
    Reading reading{};
    reading.error = request.read(reading.levels);
    reading.when = now();
    return reading;
}

void Input::start() {
    const Settings wish{.use = Use::edges, .bias = point_.bias, .debounce = point_.debounce};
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
    debounces_ = granted.debounce != point_.debounce;
    levels_.emplace(first.levels, first.when, debounces_ ? point_.debounce : 0s,
                    [this](Bits levels, Time when) { changed(levels, when); });
    point_.poll = granted.use == Use::edges ? 0s : point_.poll_period;
    if (granted.use == Use::edges)
        for (int fd : request().descriptors())
            polls_.emplace_back(fd, [this](unsigned) { read_edges(); });
    else if (point_.is_starting())
        log(Level::info, "{}: no interrupt on {}, so it is polled every {}", point_.node->name(),
            place_.title(), vaiod::to_string(point_.poll));
    point_.tried = first.when;
    if (point_.counter)
        point_.counter->resume(first.levels);
    reported_ = value();
    point_.report(reported_, first.when);
    plan_poll();
}

void Input::changed(Bits levels, Time when) {
    if (!point_.counter)
        return point_.report(levels, when, polls_.empty() ? point_.tried : never);
    if (!point_.counter->add(levels, when)) {
        ++point_.node->counters["illegal_transitions"];
        doubt_count("its lines did not change in turn; check the wiring and the encoder's speed");
    }
    if (std::exchange(reported_, value()) != value())
        point_.report(reported_, when);
}

Raw Input::value() const {
    return point_.counter ? point_.counter->count() : Raw{levels_->value()};
}

// Such lines are polled whether or not anyone listens.
bool Input::needs_the_past() const {
    return point_.counter || point_.debounce != 0s;
}

void Input::doubt_count(std::string_view why) {
    ++point_.node->counters["doubtful_counts"];
    if (now() < quiet_until_ || !point_.owner)
        return;
    quiet_until_ = now() + 1h;
    log(Level::warning, "{}: the count may be wrong: {}", point_.owner->label(), why);
}

bool Input::refresh() {
    if (!levels_ || !polls_.empty() || needs_the_past())
        return false;
    read();
    return reading_;
}

void Input::watch() {
    plan_poll();
}

void Input::plan_poll() {
    const bool due = levels_ && polls_.empty() && !reading_;
    const bool needed = point_.watched || needs_the_past();
    poll_timer_.start_at(due && needed ? point_.tried + point_.poll : never);
}

void Input::read() {
    if (std::exchange(reading_, true))
        return;
    point_.tried = now();
    // Edges wait meanwhile, or a slow reading could undo one that is newer.
    watch_edges(false);
    call([](Slot& request) { return take_reading(*request); },
         [this](const Reading& reading) {
             reading_ = false;
             if (reading.error)
                 return stop(reading.error, "read");
             const Raw before = value();
             levels_->add_reading(reading.levels, reading.when);
             if (polls_.empty()) {
                 levels_->settle(reading.when);
                 if (value() == before) // whoever waits for a fresh value has it now
                     point_.report(before, reading.when, point_.tried);
             } else {
                 watch_edges(true);
                 settle_timer_.start_at(levels_->next_settling());
             }
             plan_poll();
         });
}

void Input::read_edges() {
    edges_.list.clear();
    edges_.overflowed = false;
    if (const int error = request().read_edges(edges_))
        return stop(error, "read the edges of");
    // The number of edges that one line has lost tells its count, unless some were bounces.
    const bool can_recount = point_.counter && !point_.counter->is_quadrature() && !debounces_;
    uint64_t lost = 0;
    for (const Edge& edge : edges_.list) {
        lost += edge.lost;
        if (can_recount)
            point_.counter->add_pulses(edge.lost / 2); // Levels finds an odd edge by itself
        levels_->add_edge(edge);
    }
    settle_timer_.start_at(levels_->next_settling());
    if (!edges_.overflowed)
        return;
    ++point_.node->counters["overflows"];
    if (lost)
        point_.node->counters["lost_edges"] += lost;
    if (lost && can_recount)
        return;
    if (point_.counter)
        doubt_count("its edges filled the kernel's queue; slow the signal or lighten the load");
    read();
}

void Input::settle() {
    // The quiet time counts only if no edge from it is still in the kernel's queue.
    const Time time = now();
    read_edges();
    if (!levels_ || reading_)
        return;
    levels_->settle(time);
    settle_timer_.start_at(levels_->next_settling());
}

void Input::watch_edges(bool on) {
    for (Poll& poll : polls_)
        poll.watch(on ? +Poll::readable : 0U);
    if (!on)
        settle_timer_.stop();
}

void Input::stop(int code, std::string_view action) {
    levels_.reset();
    polls_.clear();
    poll_timer_.stop();
    settle_timer_.stop();
    (void)fail(code, action);
}

} // namespace vaiod::gpio
