#include "hal/io/log.h"

#include <condition_variable>
#include <csignal>
#include <cstdlib>
#include <deque>
#include <mutex>
#include <utility>

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hal/io/clock.h"
#include "proto/text.h"

namespace vaiod {
namespace {

constexpr size_t most_queued_bytes = 1 << 20;
constexpr unsigned most_writes_in_a_row = 8; // within a millisecond, by the caller itself
constexpr Duration patience_with_reader = 100ms;

// Standard error. A line goes out at once if there is room and it is not in a burst, and
// otherwise through a thread that lasts as long as the backlog.
class Sink {
public:
    Sink() {
        struct stat status {};
        fstat(STDERR_FILENO, &status);
        // The variable is inherited even where standard error has been redirected.
        const char* stream = getenv("JOURNAL_STREAM");
        is_journal_ = stream && stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
        is_socket_ = S_ISSOCK(status.st_mode);
        // O_NONBLOCK on the descriptor itself would also change it for whoever shares it.
        if (S_ISFIFO(status.st_mode) || isatty(STDERR_FILENO))
            prompt_ = open("/proc/self/fd/2", O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    }

    void add(Level level, std::string_view text) {
        std::string line = format(level, text);
        const std::lock_guard lock(mutex_);
        if (const Time time = now(); time > burst_began_ + 1ms) {
            burst_began_ = time;
            burst_ = 0;
        }
        if (queue_.empty() && ++burst_ <= most_writes_in_a_row)
            line.erase(0, write_at_once(line));
        if (line.empty())
            return;
        if (dropped_ > 0 || queued_bytes_ + line.size() > most_queued_bytes) {
            ++dropped_;
        } else {
            if (queue_.empty())
                moved_ = now();
            queued_bytes_ += line.size();
            queue_.push_back(std::move(line));
        }
        start_thread();
    }

    void flush() {
        std::unique_lock lock(mutex_);
        while (is_draining_ && now() < moved_ + patience_with_reader)
            drained_.wait_until(lock, moved_ + patience_with_reader);
    }

private:
    std::string format(Level level, std::string_view text) const {
        const std::string priority =
            is_journal_ ? fmt::format("<{}>", static_cast<int>(level)) : "";
        return priority + printable(text, 2000) + '\n';
    }

    // Returns how much of it needs no further try.
    size_t write_at_once(std::string_view line) const {
        if (prompt_ < 0)
            return 0;
        const ssize_t size =
            is_socket_ ? send(prompt_, line.data(), line.size(), MSG_DONTWAIT | MSG_NOSIGNAL)
                       : write(prompt_, line.data(), line.size());
        return size >= 0 ? static_cast<size_t>(size) : errno == EAGAIN ? 0 : line.size();
    }

    static void write_whole(std::string_view line) {
        while (!line.empty()) {
            pollfd room{.fd = STDERR_FILENO, .events = POLLOUT};
            if (const ssize_t size = write(STDERR_FILENO, line.data(), line.size()); size > 0)
                line.remove_prefix(static_cast<size_t>(size));
            else if (errno != EAGAIN || poll(&room, 1, -1) < 0)
                return;
        }
    }

    // If that fails, the next line tries again.
    void start_thread() {
        if (is_draining_)
            return;
        const auto run = [](void* sink) -> void* {
            static_cast<Sink*>(sink)->drain();
            return nullptr;
        };
        pthread_t thread{};
        is_draining_ = pthread_create(&thread, nullptr, run, this) == 0;
        if (is_draining_)
            pthread_detach(thread);
    }

    void drain() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        const sched_param ordinary{}; // it may have inherited the loop's real-time priority
        sched_setscheduler(0, SCHED_OTHER, &ordinary);
        std::unique_lock lock(mutex_);
        while (!queue_.empty()) {
            const std::string& line = queue_.front();
            lock.unlock();
            write_whole(line);
            lock.lock();
            moved_ = now();
            queued_bytes_ -= line.size();
            queue_.pop_front();
            if (dropped_ == 0 || queued_bytes_ > most_queued_bytes / 2)
                continue;
            queue_.push_back(
                format(Level::warning, fmt::format("Dropped {} lines, since nobody read the log",
                                                   std::exchange(dropped_, 0))));
            queued_bytes_ += queue_.back().size();
        }
        is_draining_ = false;
        drained_.notify_all();
    }

    bool is_journal_ = false;
    bool is_socket_ = false;
    int prompt_ = STDERR_FILENO; // for writes that do not wait, if there is a way
    std::mutex mutex_;
    std::condition_variable drained_;
    std::deque<std::string> queue_;
    size_t queued_bytes_ = 0;
    uint64_t dropped_ = 0;
    bool is_draining_ = false;
    unsigned burst_ = 0;
    Time burst_began_;
    Time moved_; // when the reader last took a line
};

// It is never destroyed, since its thread may outlast main().
Sink& sink() {
    static Sink& sink = *new Sink;
    return sink;
}

} // namespace

void log_line(Level level, std::string_view text) {
    sink().add(level, text);
}

void flush_log() {
    sink().flush();
}

} // namespace vaiod
