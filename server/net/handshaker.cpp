#include "server/net/handshaker.h"

#include "server/service/realtime.h"

namespace vaiod {

void Handshaker::start() {
    if (!worker_.start(Worker::Reserve::use) && !worker_.busy())
        worker_.run(leave_realtime, [this] { start_next(); });
}

void Handshaker::add(std::shared_ptr<Step> step) {
    // If no thread can be made, the step runs on the loop, which is better than refusing the
    // client.
    if (worker_.start(Worker::Reserve::use)) {
        step->tls->shake_hands();
        return step->done();
    }
    std::erase_if(steps_, [](const auto& waiting) { return !waiting->done; });
    steps_.push_back(std::move(step));
    start_next();
}

void Handshaker::start_next() {
    if (worker_.busy() || steps_.empty())
        return;
    const std::shared_ptr<Step> step = std::move(steps_.front());
    steps_.pop_front();
    worker_.run(
        [step] {
            leave_realtime();
            step->tls->shake_hands();
        },
        [this, step] {
            if (step->done)
                step->done();
            start_next();
        });
}

} // namespace vaiod
