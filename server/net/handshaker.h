#pragma once

#include <deque>

#include "hal/io/fd.h"
#include "hal/io/tls.h"
#include "hal/io/worker.h"

namespace vaiod {

// Takes the steps of TLS handshakes off the loop, since one can compute for 50 ms on a small board.
class Handshaker : Pinned {
public:
    struct Step {
        std::unique_ptr<Tls> tls;
        std::function<void()> done; // called on the loop; clear it to cancel
        Fd socket;                  // after cancelling, keeps the socket open while it is in use
    };

    void start(); // ahead of the first client, since making a thread takes time
    void add(std::shared_ptr<Step> step);

private:
    void start_next();

    std::deque<std::shared_ptr<Step>> steps_;
    Worker worker_;
};

} // namespace vaiod
