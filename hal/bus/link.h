#pragma once

#include "hal/bus/retry.h"
#include "hal/io/error.h"
#include "hal/io/fd.h"
#include "hal/io/worker.h"

namespace vaiod {

// A port or connection that a driver serves on the loop. It is opened and closed on a worker, and
// tried again with back-off for as long as it fails.
class Link : Pinned {
public:
    class User {
    public:
        virtual void link_opened() = 0;
        virtual void link_ready(unsigned events) = 0; // Poll events
        // After each failed try to open, and from fail().
        virtual void link_lost(const Error& why) = 0;

    protected:
        ~User() = default;
    };

    // Starts to open. `open` runs on the worker, so it captures by value.
    Link(User& user, std::function<Result<Fd>()> open);
    ~Link();

    bool is_open() const { return poll_.has_value(); }
    int fd() const { return port_->fd.get(); }
    void watch(unsigned events) { poll_->watch(events); } // readable, when just opened

    // Closes the open link at once, and starts over.
    void fail(const Error& why);
    // As Device::hurry().
    void hurry(Urgency urgency);

private:
    // The worker's, while it is busy.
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
