#pragma once

#include <memory>

#include "client/lib/failure.h"
#include "hal/io/clock.h"
#include "hal/io/fd.h"

struct ssl_st;

namespace vaiod::client {

// A Stream is a connection to a path, to tcp://HOST:PORT or to tls://HOST:PORT. Its functions throw
// a Failure if the connection fails.
class Stream {
public:
    // TLS trusts the certificates in `ca_file`, or else the system's.
    Stream(std::string address, const std::string& ca_file);

    const std::string& address() const { return address_; }
    void send(std::string_view bytes);
    // Waits for bytes, and appends them to `input`. Returns false at the deadline, or once the user
    // has interrupted.
    bool receive(std::string& input, Time deadline);

    // Sends and receives what it can without waiting, for a program with a loop. It removes the
    // bytes that were sent from `output`.
    void exchange(std::string& output, std::string& input);
    int fd() const { return socket_.get(); }

private:
    ssize_t write_some(std::string_view bytes);
    ssize_t read_some(std::string& input);
    short events_to_await(ssize_t result, short events) const;
    void start_tls(const std::string& host, const std::string& ca_file);
    bool wait_after(ssize_t result, short events, Time deadline) const;

    std::string address_;
    Fd socket_;
    std::shared_ptr<ssl_st> tls_;
};

// After this call, SIGINT and SIGTERM only end a Stream's waits, so that the program can clean up.
void catch_interrupts();
bool is_interrupted();

} // namespace vaiod::client
