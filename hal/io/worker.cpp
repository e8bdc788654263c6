#include "hal/io/worker.h"

#include <cassert>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <system_error>
#include <vector>

#include <pthread.h>
#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

// They are joined, since a library may still clean up in a thread after its last job.
std::vector<pthread_t> leaving;

} // namespace

struct Worker::Shared {
    std::mutex mutex;
    std::condition_variable wake;
    std::function<void()> job;
    bool quit = false;
    pthread_t thread{};
    Fd finished{eventfd(0, EFD_CLOEXEC)};

    void serve() {
        // Signals would interrupt the jobs' calls, and the default slack stretches their pauses.
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        prctl(PR_SET_TIMERSLACK, 1);

        while (run_next())
            eventfd_write(finished.get(), 1);
    }

    bool run_next() {
        std::unique_lock lock(mutex);
        wake.wait(lock, [this] { return job || quit; });
        if (quit)
            return false;
        lock.unlock();
        job();
        lock.lock(); // also publishes the job's results
        job = nullptr;
        return true;
    }
};

Worker::Worker(std::shared_ptr<void> state)
    : shared_(std::make_shared<Shared>()), finished_(shared_->finished.get(), [this](unsigned) {
          eventfd_t count = 0;
          if (eventfd_read(shared_->finished.get(), &count) < 0)
              return;
          std::unique_lock lock(shared_->mutex);
          lock.unlock();
          std::exchange(done_, nullptr)();
      }) {
    struct Start {
        std::shared_ptr<Shared> shared;
        std::shared_ptr<void> state;
    };
    const auto run = [](void* start) -> void* {
        std::unique_ptr<Start>(static_cast<Start*>(start))->shared->serve();
        return nullptr;
    };
    if (const int error =
            pthread_create(&shared_->thread, nullptr, run, new Start{shared_, std::move(state)}))
        throw std::system_error(error, std::generic_category(), "Could not start a thread");
}

Worker::~Worker() {
    any_leaving();
    leaving.push_back(shared_->thread);
    const std::lock_guard lock(shared_->mutex);
    shared_->quit = true;
    shared_->wake.notify_one();
}

void Worker::run(std::function<void()> job, std::function<void()> done) {
    assert(!busy() && done);
    done_ = std::move(done);
    std::unique_lock lock(shared_->mutex);
    shared_->job = std::move(job);
    lock.unlock();
    shared_->wake.notify_one();
}

int Worker::finish(int status) {
    for (const Time deadline = now() + 1s; any_leaving(); usleep(1000)) {
        if (now() > deadline) {
            std::fflush(stdout);
            std::_Exit(status);
        }
    }
    return status;
}

bool Worker::any_leaving() {
    std::erase_if(leaving,
                  [](pthread_t thread) { return pthread_tryjoin_np(thread, nullptr) == 0; });
    return !leaving.empty();
}

} // namespace vaiod
