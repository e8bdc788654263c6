#include "hal/gpio/call_queue.h"

#include <utility>

namespace vaiod::gpio {

void CallQueue::push(std::function<void()> job, std::function<void()> done) {
    if (!worker_) {
        auto calls = std::make_shared<std::deque<Call>>();
        calls_ = calls.get();
        worker_.emplace(std::move(calls));
    }
    calls_->push_back({std::move(job), std::move(done)});
    if (!worker_->busy())
        start();
}

void CallQueue::start() {
    worker_->run([call = &calls_->front()] { std::exchange(call->job, nullptr)(); },
                 [this] { finish(); });
}

void CallQueue::finish() {
    const std::function<void()> done = std::move(calls_->front().done);
    calls_->pop_front();
    if (!calls_->empty())
        start();
    done();
}

} // namespace vaiod::gpio
