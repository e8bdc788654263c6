#pragma once

#include "hal/bus/retry.h"
#include "hal/io/error.h"
#include "hal/io/fd.h"
#include "hal/io/worker.h"

namespace vaiod {

// A Link is a port or connection that a driver serves on the loop. It is opened and closed on a
// worker, and tried again with back-off for as long as it fails.
class Link : Pinned {
public:
    class User {
    public:
        virtual void link_opened() = 0;
        // The descriptor is ready. `events` are those of Poll.
        virtual void link_ready(unsigned events) = 0;
        // The link calls this after each failed try to open, and from fail().
        virtual void link_lost(const Error& why) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open the link. `open` runs on the worker, so it must capture by value.
    Link(User& user, std::function<Result<Fd>()> open);
    ~Link();

    bool is_open() const { return poll_.has_value(); }
    int fd() const { return port_->fd.get(); }
    // Sets the Poll events to wait for. A link that has just opened waits for input.
    void watch(unsigned events) { poll_->watch(events); }

    // Closes the open link at once, and starts over.
    void fail(const Error& why);
    // Lifts the back-off of a closed link, because an urgent write waits for it.
    void hurry(Urgency urgency);

private:
    // The Port belongs to the worker while that is busy.
    struct Port {
        std::function<Result<Fd>()> open;
        Fd fd;
        Error error;

        void close();
    };

    void open();
    void retry_later(const Error& why);
    void finish_opening(bool is_contested);

    User& user_;
    std::shared_ptr<Port> port_;
    Worker worker_{port_};
    std::optional<Poll> poll_;
    Timer timer_{[this] { open(); }};
    Retry retry_;
    Time opened_;
};

} // namespace vaiod
