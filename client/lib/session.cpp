#include "client/lib/session.h"

#include <atomic>
#include <utility>

#include "proto/vaio.h"

namespace vaiod::client {
namespace {

// A thread that waits for a stalled server outlasts its session, so the number of threads is
// bounded.
constexpr unsigned most_connecting = 128;
std::atomic<unsigned> connecting;

struct Attempt : Pinned {
    Attempt() { ++connecting; }
    ~Attempt() { --connecting; }

    std::optional<Stream> stream;
    std::string failure;
};

} // namespace

Session::Session(const Destination& server, std::function<void(const std::string&)> lost)
    : lost_(std::move(lost)) {
    if (const Error error = connecting >= most_connecting
                                ? Error{"The daemon does not answer"}
                                : connecting_.emplace().start(Worker::Reserve::use)) {
        why_lost_ = error.text;
        serve_.schedule();
        return;
    }
    const auto outcome = std::make_shared<Attempt>();
    connecting_->run(
        [server, outcome] {
            try {
                outcome->stream = std::move(Remote(server).stream());
            } catch (const Failure& failure) {
                outcome->failure = failure.text;
            }
        },
        [this, outcome] {
            stream_ = std::move(outcome->stream);
            why_lost_ = outcome->failure;
            if (stream_)
                poll_.emplace(stream_->fd(), [this](unsigned) { serve(); });
            serve_.schedule();
            connecting_.reset();
        });
}

void Session::ask(const std::string& command, std::function<void(Reply&)> done) {
    if (std::exchange(is_listening_, false)) {
        output_ += "S\n";
        ++stops_;
    }
    output_ += command + '\n';
    owed_.push_back(std::move(done));
    serve_.schedule();
}

void Session::listen(std::function<void(std::string_view)> heard) {
    assert(owed_.empty());
    heard_ = std::move(heard);
    is_listening_ = true;
    output_ += "L\n";
    serve_.schedule();
}

void Session::serve() {
    if (is_lost())
        return lose(why_lost_);
    if (!stream_)
        return;
    try {
        stream_->exchange(output_, input_);
    } catch (const Failure& failure) {
        return lose(failure.text);
    }
    poll_->watch(Poll::readable | (output_.empty() ? 0U : +Poll::writable));

    const size_t whole = input_.rfind('\n') + 1;
    const std::string lines = input_.substr(0, whole);
    input_.erase(0, whole);
    if (input_.size() >= vaio::longest_line)
        return lose(stream_->address() + " does not speak VAIO");
    const std::weak_ptr<bool> life = life_;
    for (size_t at = 0, end = 0; at < whole && !life.expired(); at = end + 1) {
        end = lines.find('\n', at);
        take(std::string_view(lines).substr(at, end - at));
    }
}

void Session::take(std::string_view line) {
    if (stops_ > 0 && line.empty()) {
        --stops_;
    } else if (stops_ > 0 || is_listening_) {
        heard_(line);
    } else if (!owed_.empty() && reply_.add(line)) {
        const auto done = std::move(owed_.front());
        owed_.pop_front();
        if (Reply reply = std::exchange(reply_, {}); done)
            done(reply);
    }
}

void Session::lose(const std::string& reason) {
    // The reason is copied, since a callback may destroy the session.
    const std::string why = why_lost_ = reason;
    poll_.reset();
    stream_.reset();
    const std::weak_ptr<bool> life = life_;
    for (const auto& done : std::exchange(owed_, {}))
        if (Reply reply{.code = lost_code, .error = why}; done && !life.expired())
            done(reply);
    if (!life.expired() && lost_)
        std::exchange(lost_, nullptr)(why);
}

} // namespace vaiod::client
