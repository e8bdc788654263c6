#include "hal/gpio/input.h"

#include <utility>

#include "hal/log.h"
#include "hal/node.h"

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
    levels_.emplace(first.levels, first.when, granted.debounce == 0s ? point_.debounce : 0s,
                    [this](Bits levels, Time when) { changed(levels, when); });
    point_.poll = granted.use == Use::edges ? 0s : point_.poll_period;
    if (granted.use == Use::edges)
        for (int fd : request().descriptors())
            polls_.emplace_back(fd, [this](unsigned) { read_edges(); });
    else if (point_.is_starting())
        log(Level::info, "{}: no interrupt on {}, so it is polled every {}", point_.node->name(),
            place_.title(), vaiod::to_string(point_.poll));
    point_.tried = first.when;
    changed(first.levels, first.when);
    plan_poll();
}

void Input::changed(Bits levels, Time when) {
    point_.report(levels, when);
}

bool Input::refresh() {
    if (!levels_ || !polls_.empty() || point_.debounce != 0s)
        return false;
    read();
    return reading_;
}

void Input::watch() {
    plan_poll();
}

// Debouncing needs the past, so it polls whether or not anyone listens.
void Input::plan_poll() {
    const bool due = levels_ && polls_.empty() && !reading_;
    const bool needed = point_.watched || point_.debounce != 0s;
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
             const Bits before = levels_->value();
             levels_->add_reading(reading.levels, reading.when);
             if (polls_.empty()) {
                 levels_->settle(reading.when);
                 if (levels_->value() == before) // whoever waits for a fresh value has it now
                     point_.report(before, reading.when);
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
    edges_.lost = 0;
    if (const int error = request().read_edges(edges_))
        return stop(error, "read the edges of");
    for (const Edge& edge : edges_.list)
        levels_->add_edge(edge);
    settle_timer_.start_at(levels_->next_settling());
    if (!edges_.overflowed)
        return;
    ++point_.node->counters["overflows"];
    if (edges_.lost)
        point_.node->counters["lost_edges"] += edges_.lost;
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
