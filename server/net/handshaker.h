#pragma once

#include <deque>

#include "hal/io/fd.h"
#include "hal/io/tls.h"
#include "hal/io/worker.h"

namespace vaiod {

// A Handshaker runs the steps of TLS handshakes on a worker, since one step can compute for 50 ms
// on a small board.
class Handshaker : Pinned {
public:
    struct Step {
        std::unique_ptr<Tls> tls;
        // This is called on the loop after the step has run. Clearing it cancels the step.
        std::function<void()> done;
        // Whoever cancels the step moves the socket here, so that it stays open while the worker
        // uses it.
        Fd socket;
    };

    // Starts the thread ahead of the first client, since making a thread takes time.
    void start();
    // Queues a step. Steps run one at a time, in order.
    void add(std::shared_ptr<Step> step);

private:
    void start_next();

    std::deque<std::shared_ptr<Step>> steps_;
    Worker worker_;
};

} // namespace vaiod
