#include "hal/io/worker.h"

#include <algorithm>
#include <atomic>
#include <cassert>
#include <csignal>
#include <vector>

#include <pthread.h>
#include <semaphore.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "hal/io/fd.h"

namespace vaiod {
namespace {

// These are the threads of destroyed Workers. They are joined, since a library may still clean up
// in a thread after its last job.
std::vector<pthread_t> leaving;
size_t running = 0;

constexpr size_t stack_size = 1 << 20;
constexpr size_t descriptors_of_device = 3;
constexpr rlim_t reserved_descriptors = 128;
constexpr size_t reserved_memory = 64 << 20;

Error check_reserve() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    if ((running + 1) * descriptors_of_device >
        limit.rlim_cur - std::min(reserved_descriptors, limit.rlim_cur / 4))
        return code_failure(EMFILE, "start a thread").advise("raise the limit of open files");
    void* room = mmap(nullptr, reserved_memory, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED)
        return code_failure(ENOMEM, "start a thread").advise("raise the limit of address space");
    munmap(room, reserved_memory);
    return {};
}

} // namespace

// The two threads share no lock, since a real-time loop could wait long for an ordinary thread to
// release one. libuv's uv_async and its thread pool are not used for a like reason: the loop spins
// until the sender has finished, which on one core starves that sender.
struct Worker::Shared : Pinned {
    Shared() { sem_init(&wake, 0, 0); }
    ~Shared() { sem_destroy(&wake); }

    sem_t wake{};
    std::function<void()> job;
    std::atomic<bool> is_working = false; // While this is true, the job belongs to the thread.
    std::atomic<bool> quit = false;
    pthread_t thread{};
    Fd finished;
    std::shared_ptr<void> state;

    void serve() {
        // Signals would interrupt the jobs' calls, and the default timer slack would stretch their
        // pauses.
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        prctl(PR_SET_TIMERSLACK, 1);

        while (run_next())
            eventfd_write(finished.get(), 1);
        state.reset();
    }

    bool run_next() {
        while (sem_wait(&wake) < 0) {
        }
        if (quit)
            return false;
        job();
        job = nullptr;
        is_working = false;
        return true;
    }
};

Worker::Worker(std::shared_ptr<void> state) : shared_(std::make_shared<Shared>()) {
    shared_->state = std::move(state);
}

Error Worker::start(Reserve reserve) {
    if (finished_)
        return {};
    if (Error error = reserve == Reserve::leave ? check_reserve() : Error{})
        return error;
    shared_->finished = Fd(eventfd(0, EFD_CLOEXEC));
    if (!shared_->finished)
        return os_failure("start a thread");

    const auto run = [](void* shared) -> void* {
        (*std::unique_ptr<std::shared_ptr<Shared>>(static_cast<std::shared_ptr<Shared>*>(shared)))
            ->serve();
        return nullptr;
    };
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_size);
    auto* shared = new std::shared_ptr<Shared>(shared_);
    const int code = pthread_create(&shared_->thread, &attributes, run, shared);
    pthread_attr_destroy(&attributes);
    if (code != 0) {
        delete shared;
        shared_->finished = {};
        return code_failure(code, "start a thread");
    }
    ++running;
    finished_.emplace(shared_->finished.get(), [this](unsigned) { finish_job(); });
    return {};
}

void Worker::finish_job() {
    eventfd_t count = 0;
    if (eventfd_read(shared_->finished.get(), &count) == 0 && !shared_->is_working)
        std::exchange(done_, nullptr)();
}

Worker::~Worker() {
    if (!finished_)
        return;
    finished_.reset();
    --running;
    any_leaving();
    leaving.push_back(shared_->thread);
    shared_->quit = true;
    sem_post(&shared_->wake);
}

void Worker::run(std::function<void()> job, std::function<void()> done) {
    assert(finished_ && !busy() && done);
    done_ = std::move(done);
    shared_->job = std::move(job);
    shared_->is_working = true;
    sem_post(&shared_->wake);
}

int Worker::finish(int status, Time deadline) {
    for (deadline = std::clamp<Time>(deadline, now() + 20ms, now() + 1s); any_leaving();
         usleep(1000)) {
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
