#include "hal/io/worker.h"

#include <atomic>
#include <cassert>
#include <condition_variable>
#include <csignal>
#include <mutex>
#include <thread>

#include <sys/eventfd.h>
#include <sys/prctl.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

std::atomic<int> leaving;

} // namespace

struct Worker::Shared {
    std::mutex mutex;
    std::condition_variable wake;
    std::function<void()> job;
    bool quit = false;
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
    std::thread([shared = shared_, state = std::move(state)]() mutable {
        shared->serve();
        state.reset();
        shared.reset();
        --leaving;
    }).detach();
}

Worker::~Worker() {
    ++leaving;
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

bool Worker::any_leaving() {
    return leaving > 0;
}

} // namespace vaiod
