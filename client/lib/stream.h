#pragma once

#include <memory>

#include "client/lib/failure.h"
#include "hal/io/clock.h"
#include "hal/io/fd.h"

struct ssl_st;

namespace vaiod::client {

// A connection to a path, to tcp://HOST:PORT or to tls://HOST:PORT. It throws if that fails.
class Stream {
public:
    // TLS trusts the certificates in `ca_file`, or else the system's.
    Stream(std::string address, const std::string& ca_file);

    const std::string& address() const { return address_; }
    void send(std::string_view bytes);
    // Appends what comes. False at the deadline, or once the user has interrupted.
    bool receive(std::string& input, Time deadline);

    // For a loop: sends and receives what it can without waiting, and takes the sent off `output`.
    void exchange(std::string& output, std::string& input);
    int fd() const { return socket_.get(); }

private:
    ssize_t write_some(std::string_view bytes);
    ssize_t read_some(std::string& input);
    short wanted_after(ssize_t result, short events) const;
    void start_tls(const std::string& host, const std::string& ca_file);
    bool wait_after(ssize_t result, short events, Time deadline) const;

    std::string address_;
    Fd socket_;
    std::shared_ptr<ssl_st> tls_;
};

// From now on, SIGINT and SIGTERM only end the waits, so that the program can end in order.
void catch_interrupts();
bool is_interrupted();

} // namespace vaiod::client
