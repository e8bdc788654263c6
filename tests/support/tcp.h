#pragma once

#include "hal/io/tcp.h"
#include "tests/support/daemon.h"

// For tests of the daemon's TCP listeners.

namespace vaiod::test {

inline const std::string password_required = "E 4 Authentication required";

inline uint16_t free_port() {
    const Result<Fd> socket = listen_tcp({"127.0.0.1", 0});
    Address address;
    BOOST_REQUIRE(socket && getsockname(socket->get(), address.get(), &address.size) == 0);
    return address.port();
}

inline std::string tcp_listener(const Endpoint& local, std::string_view keys = "") {
    return fmt::format("[[listen]]\ntcp = '{}'\n{}\n", local.text(), keys);
}

// `from` is the address that the daemon sees.
inline Fd dial(const Endpoint& server, const std::string& from = "") {
    const Address address = resolve(server)->front();
    Fd connection(socket(address.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!from.empty()) {
        const Address local = resolve({from, 0})->front();
        BOOST_REQUIRE(bind(connection.get(), local.get(), local.size) == 0);
    }
    BOOST_REQUIRE(connect(connection.get(), address.get(), address.size) == 0);
    return connection;
}

// A client that has been asked for the password.
struct Login : Stream {
    explicit Login(Fd connection) : Stream(std::move(connection)) {
        BOOST_TEST_REQUIRE(line() == password_required);
    }

    bool tries(const std::string& password) {
        send("C " + password + '\n');
        const std::string reply = line();
        BOOST_TEST_REQUIRE((reply == password_required || (reply == "VAIO 1" && line().empty())),
                           reply);
        return reply != password_required;
    }
};

} // namespace vaiod::test
