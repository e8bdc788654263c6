#include "hal/link.h"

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
    this->open();
}

Link::~Link() {
    // The worker's reference is to be the last, since closing can block.
    poll_.reset();
    port_.reset();
}

void Link::open() {
    worker_.run(
        [port = port_.get()] {
            Result<Fd> fd = port->open();
            port->error = fd.error();
            if (fd)
                port->fd = std::move(*fd);
        },
        [this] { finish_opening(); });
}

void Link::finish_opening() {
    if (port_->error) {
        retry_.start(backoff_.next());
        user_.link_lost(port_->error);
        return;
    }
    opened_ = now();
    poll_.emplace(fd(), [this](unsigned events) { user_.link_ready(events); });
    user_.link_opened();
}

void Link::fail(const Error& why) {
    if (!is_open())
        return;
    poll_.reset();
    // A peer that accepts and then drops us is no reason to hurry.
    if (now() - opened_ > Backoff::shortest)
        backoff_.reset();
    worker_.run([port = port_.get()] { port->close(); }, [this] { retry_.start(backoff_.next()); });
    user_.link_lost(why);
}

} // namespace vaiod
