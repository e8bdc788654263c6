#include "hal/bus/link.h"

#include "hal/io/serial.h"

namespace vaiod {

void Link::Port::close() {
    discard_output(fd.get());
    fd = {};
}

Link::Link(User& user, std::function<Result<Fd>()> open)
    : user_(user), port_(new Port{.open = std::move(open)}, [](Port* port) {
          port->close();
          delete port;
      }) {
    // A failure is reported from the timer, since the user is still being constructed.
    if (worker_.start())
        timer_.start(0s);
    else
        this->open();
}

Link::~Link() {
    // The worker must hold the last reference to the port, since closing can block.
    poll_.reset();
    port_.reset();
}

void Link::open() {
    if (const Error error = worker_.start())
        return retry_later(error);
    worker_.run(
        [port = port_.get()] {
            Result<Fd> fd = port->open();
            port->error = fd.error();
            if (fd)
                port->fd = std::move(*fd);
        },
        [this, is_contested = Worker::any_leaving()] { finish_opening(is_contested); });
}

void Link::retry_later(const Error& why) {
    timer_.start_at(retry_.fail());
    user_.link_lost(why);
}

void Link::hurry(Urgency urgency) {
    if (is_open())
        return;
    retry_.hurry(urgency);
    if (timer_.active())
        timer_.start_at(retry_.due());
}

void Link::finish_opening(bool is_contested) {
    if (is_contested && is_taken(port_->error))
        return timer_.start(handover_pause);
    if (port_->error)
        return retry_later(port_->error);
    opened_ = now();
    poll_.emplace(fd(), [this](unsigned events) { user_.link_ready(events); });
    user_.link_opened();
}

void Link::fail(const Error& why) {
    if (!is_open())
        return;
    poll_.reset();
    // The back-off goes on if the peer accepted the connection and dropped it at once.
    if (now() - opened_ > Backoff::shortest)
        retry_.succeed();
    worker_.run([port = port_.get()] { port->close(); },
                [this] { timer_.start_at(retry_.fail()); });
    user_.link_lost(why);
}

} // namespace vaiod
