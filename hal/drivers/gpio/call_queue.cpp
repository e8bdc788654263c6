#include "hal/drivers/gpio/call_queue.h"

#include <algorithm>
#include <utility>

namespace vaiod::gpio {

Error CallQueue::start() {
    if (!worker_) {
        auto calls = std::make_shared<std::list<Call>>();
        calls_ = calls.get();
        worker_.emplace(std::move(calls));
    }
    return worker_->start();
}

void CallQueue::push(std::function<void()> job, std::function<void()> done, Urgency urgency,
                     const void* owner) {
    const auto place = std::find_if(std::next(calls_->begin(), worker_->busy()), calls_->end(),
                                    [&](const Call& call) { return call.urgency < urgency; });
    calls_->insert(place, {std::move(job), std::move(done), urgency, owner});
    if (!worker_->busy())
        run_first();
}

bool CallQueue::cancel(const void* owner) {
    return calls_ && calls_->remove_if([&](const Call& call) {
        return &call != &calls_->front() && call.owner == owner;
    }) > 0;
}

void CallQueue::run_first() {
    worker_->run([call = &calls_->front()] { std::exchange(call->job, nullptr)(); },
                 [this] { finish(); });
}

void CallQueue::finish() {
    const std::function<void()> done = std::move(calls_->front().done);
    calls_->pop_front();
    if (!calls_->empty())
        run_first();
    done();
}

} // namespace vaiod::gpio
