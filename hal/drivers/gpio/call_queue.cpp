#include "hal/drivers/gpio/call_queue.h"

#include <algorithm>
#include <utility>

namespace vaiod::gpio {
namespace {

// An ordinary call gets a turn after this many pulses, so that a track cannot starve it.
constexpr unsigned most_pulses_in_a_row = 8;

} // namespace

Error CallQueue::start() {
    if (!worker_) {
        auto calls = std::make_shared<std::list<Call>>();
        calls_ = calls.get();
        worker_.emplace(std::move(calls));
    }
    return worker_->start();
}

void CallQueue::push(std::function<void()> job, std::function<void()> done, Priority priority,
                     const void* owner) {
    calls_->push_back({std::move(job), std::move(done), priority, owner});
    next_.schedule();
}

bool CallQueue::cancel(const void* owner) {
    return calls_ && calls_->remove_if([&](const Call& call) {
        return call.owner == owner && !(worker_->busy() && &call == &calls_->front());
    }) > 0;
}

std::list<CallQueue::Call>::iterator CallQueue::choose() {
    const auto most_urgent = std::ranges::max_element(
        *calls_, {}, [](const Call& call) { return call.priority.urgency; });
    if (most_urgent->priority.urgency.is_switching_off())
        return most_urgent;

    const auto none = calls_->end();
    const auto guard =
        std::ranges::find_if(*calls_, [](const Call& call) { return call.priority.guards; });
    const auto ordinary = std::ranges::find_if(*calls_, [](const Call& call) {
        return !call.priority.guards && !call.priority.urgency.is_urgent();
    });
    const auto pulse = most_urgent->priority.urgency.is_urgent() ? most_urgent : none;
    has_just_guarded_ =
        guard != none && (!has_just_guarded_ || (pulse == none && ordinary == none));
    if (has_just_guarded_)
        return guard;
    if (pulse != none && (ordinary == none || pulses_in_a_row_++ < most_pulses_in_a_row))
        return pulse;
    pulses_in_a_row_ = 0;
    return ordinary;
}

void CallQueue::run_next() {
    if (worker_->busy() || calls_->empty())
        return;
    calls_->splice(calls_->begin(), *calls_, choose());
    worker_->run([call = &calls_->front()] { std::exchange(call->job, nullptr)(); },
                 [this] { finish(); });
}

void CallQueue::finish() {
    const std::function<void()> done = std::move(calls_->front().done);
    calls_->pop_front();
    done();
    next_.schedule();
}

} // namespace vaiod::gpio
