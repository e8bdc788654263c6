#include "hal/io/log.h"

#include <atomic>
#include <csignal>
#include <thread>

#include <fcntl.h>
#include <pthread.h>

#include "hal/io/fd.h"
#include "tests/support/test.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

std::atomic<bool> is_frozen = false;
std::atomic<bool> has_waited_in_vain = false;

// Stops a thread wherever it is, as the scheduler does when another has more right to run.
void freeze(int /*signal*/) {
    const Time deadline = now() + patience;
    for (is_frozen = true; is_frozen; usleep(100)) {
        if (now() > deadline) {
            has_waited_in_vain = true;
            return;
        }
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(logging_does_not_wait_for_another_thread_that_was_stopped_while_it_logged) {
    const Fd errors(dup(STDERR_FILENO));
    dup2(Fd(open("/dev/null", O_WRONLY)).get(), STDERR_FILENO);
    log_line(Level::info, "first");
    std::signal(SIGUSR2, freeze);
    std::atomic<unsigned> lines = 0;
    std::jthread other([&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); ++lines)
            log_line(Level::info, "other");
    });
    for (int round = 0; round < 50 && !has_waited_in_vain; ++round) {
        wait_until([&, before = lines.load()] { return lines > before; }, "the other thread");
        pthread_kill(other.native_handle(), SIGUSR2);
        wait_until([] { return is_frozen.load(); }, "it to stop");
        log_line(Level::info, "own");
        is_frozen = false;
    }
    other = {};
    flush_log();
    dup2(errors.get(), STDERR_FILENO);
    BOOST_TEST(!has_waited_in_vain);
}
