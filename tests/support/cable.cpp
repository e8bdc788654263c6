#include "tests/support/cable.h"

#include <fcntl.h>
#include <termios.h>

#include "tests/support/tcp.h"

namespace vaiod::test {

Cable::Cable(const std::string& key) {
    const size_t start = key.find('\'') + 1;
    target_ = key.substr(start, key.find('\'', start) - start);
    if (key.starts_with("tcp")) {
        port_ = free_port();
        Result<Fd> listener = listen_tcp({"127.0.0.1", port_});
        BOOST_TEST_REQUIRE(bool(listener), listener.error().text);
        listener_ = std::move(*listener);
    }
    plug(true);
}

std::string Cable::key() const {
    return is_tcp() ? fmt::format("tcp = '127.0.0.1:{}'\n", port_)
                    : fmt::format("serial = '{}'\n", folder_ / "port");
}

void Cable::plug(bool plugged) {
    plugged_ = plugged;
    if (!plugged) {
        hang_up();
        accepting_.reset();
        pty_.reset();
        // This refuses connections, but keeps the port from other tests.
        if (is_tcp())
            shutdown(listener_.get(), SHUT_RD);
    } else if (is_tcp()) {
        BOOST_TEST_REQUIRE(listen(listener_.get(), 4) == 0);
        accepting_.emplace(listener_.get(), [this](unsigned) { accept(); });
    } else {
        slave_ = Fd(open(target_.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
        BOOST_TEST_REQUIRE(tcflush(slave_.get(), TCIFLUSH) == 0);
        connect(pty_.emplace(std::move(*Pty::create(folder_ / "port"))).fd());
    }
}

void Cable::accept() {
    hang_up();
    master_ = Fd(accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!master_)
        return;
    slave_ = dial(*parse_endpoint(target_));
    connect(master_.get());
}

void Cable::connect(int master) {
    from_master_.emplace(master, [this, master](unsigned) { carry(master, slave_.get()); });
    from_slave_.emplace(slave_.get(), [this, master](unsigned) { carry(slave_.get(), master); });
}

void Cable::hang_up() {
    from_master_.reset();
    from_slave_.reset();
    master_ = {};
    slave_ = {};
}

void Cable::carry(int from, int to) {
    char buffer[1024];
    const ssize_t size = read(from, buffer, sizeof buffer);
    const bool broken = size <= 0 || (!muted && write(to, buffer, size) != size);
    if (broken && is_tcp())
        hang_up();
}

} // namespace vaiod::test
