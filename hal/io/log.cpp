#include "hal/io/log.h"

#include <atomic>
#include <climits>
#include <csignal>
#include <cstdlib>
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

constexpr int most_queued_bytes = 1 << 20;
constexpr Duration patience_with_reader = 100ms;

// A thread writes only the first few lines of a millisecond itself, since each can wake the reader.
bool is_in_burst() {
    constexpr unsigned most_writes_in_a_row = 8;
    thread_local unsigned count = 0;
    thread_local Time began;
    if (const Time time = now(); time > began + 1ms) {
        began = time;
        count = 0;
    }
    return ++count > most_writes_in_a_row;
}

// A Sink writes to standard error. A line goes out at once if there is room and it is not in a
// burst. Otherwise it waits in a pipe, which a thread empties. Nothing here takes a lock, since a
// real-time loop could wait long for an ordinary thread to release one.
class Sink {
public:
    Sink() {
        struct stat status {};
        fstat(STDERR_FILENO, &status);
        // JOURNAL_STREAM is inherited even where standard error has been redirected.
        const char* stream = getenv("JOURNAL_STREAM");
        is_journal_ = stream && stream == fmt::format("{}:{}", status.st_dev, status.st_ino);
        is_socket_ = S_ISSOCK(status.st_mode);
        // O_NONBLOCK on the descriptor itself would also change it for whoever shares it.
        if (S_ISFIFO(status.st_mode) || isatty(STDERR_FILENO))
            nonblocking_fd_ = open("/proc/self/fd/2", O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
        if (pipe2(queue_, O_CLOEXEC) == 0) {
            fcntl(queue_[1], F_SETFL, O_NONBLOCK);
            fcntl(queue_[1], F_SETPIPE_SZ, most_queued_bytes);
        }
    }

    void add(Level level, std::string_view text) {
        std::string line = format(level, text);
        if (queued_bytes_ == 0 && !is_in_burst())
            line.erase(0, write_at_once(line));
        if (line.empty())
            return;
        // Once a line is dropped, so are the next until half of the queue is free. The log then has
        // one gap instead of many.
        if ((dropped_ > 0 && !is_half_free()) || !enqueue(line))
            ++dropped_;
        start_thread();
    }

    void flush() const {
        Time gives_up;
        for (int left = 0; has_thread_ && queued_bytes_ > 0; usleep(1000)) {
            if (const int before = std::exchange(left, queued_bytes_); left != before)
                gives_up = now() + patience_with_reader;
            if (now() > gives_up)
                return;
        }
    }

private:
    std::string format(Level level, std::string_view text) const {
        const std::string priority =
            is_journal_ ? fmt::format("<{}>", static_cast<int>(level)) : "";
        return priority + printable(text, 2000) + '\n';
    }

    // Writes what it can without waiting, and returns how many bytes need no further try.
    size_t write_at_once(std::string_view line) const {
        if (nonblocking_fd_ < 0)
            return 0;
        const ssize_t size = is_socket_ ? send(nonblocking_fd_, line.data(), line.size(),
                                               MSG_DONTWAIT | MSG_NOSIGNAL)
                                        : write(nonblocking_fd_, line.data(), line.size());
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

    bool is_half_free() const { return queued_bytes_ <= most_queued_bytes / 2; }

    // A line is shorter than PIPE_BUF, so the pipe takes all of it or nothing.
    bool enqueue(std::string_view line) {
        queued_bytes_ += static_cast<int>(line.size());
        if (write(queue_[1], line.data(), line.size()) > 0)
            return true;
        queued_bytes_ -= static_cast<int>(line.size());
        return false;
    }

    // If the thread cannot be started, the next line tries again.
    void start_thread() {
        if (has_thread_.exchange(true))
            return;
        const auto run = [](void* sink) -> void* {
            static_cast<Sink*>(sink)->drain();
            return nullptr;
        };
        pthread_t thread{};
        if (pthread_create(&thread, nullptr, run, this) == 0)
            pthread_detach(thread);
        else
            has_thread_ = false;
    }

    void drain() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, nullptr);
        // The thread may have inherited the loop's real-time priority.
        const sched_param ordinary{};
        sched_setscheduler(0, SCHED_OTHER, &ordinary);
        char text[PIPE_BUF];
        for (ssize_t size = 0; (size = read(queue_[0], text, sizeof text)) > 0;) {
            write_whole({text, static_cast<size_t>(size)});
            if (dropped_ > 0 && is_half_free())
                enqueue(format(Level::warning,
                               fmt::format("Dropped {} lines, since nobody read the log",
                                           dropped_.exchange(0))));
            queued_bytes_ -= static_cast<int>(size);
        }
    }

    bool is_journal_ = false;
    bool is_socket_ = false;
    // A write to this descriptor does not wait. It is -1 if standard error offers no such way.
    int nonblocking_fd_ = STDERR_FILENO;
    int queue_[2] = {-1, -1};
    std::atomic<int> queued_bytes_ = 0;
    std::atomic<size_t> dropped_ = 0;
    std::atomic<bool> has_thread_ = false;
};

// The sink is never destroyed, since its thread may outlast main().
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
