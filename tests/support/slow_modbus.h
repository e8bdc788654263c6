#pragma once

#include <deque>
#include <map>
#include <random>

#include "proto/modbus/frame.h"
#include "tests/support/tcp.h"

namespace vaiod::test {

// A Modbus TCP device that serves one request at a time, takes a set time for each, and can lose
// some. It keeps its coils and holding registers, which start at 0.
class SlowModbus : Pinned {
public:
    enum class Loss : uint8_t { none, request, reply };

    struct Request {
        // The test's own process can stall, so it knows only an interval for the arrival.
        Interval received;
        modbus::Table table;
        uint16_t address;
        size_t count;
        std::vector<uint16_t> written; // A read has no values here.
        Loss loss = Loss::none;

        // Returns the value that this request gave to a coil, if it gave one.
        std::optional<bool> sets_coil(uint16_t coil) const;
    };

    explicit SlowModbus(Duration each, unsigned seed = 1) : time_per_request(each), random_(seed) {}

    // Returns the keys of a device's table that lead here.
    std::string keys() const { return "driver = 'modbus'\ntcp = '" + endpoint_.text() + "'\n"; }
    // The record has every request in the order of arrival, and includes the lost ones.
    const std::deque<Request>& record() const { return record_; }

    Duration time_per_request;
    // This gives what a discrete input or an input register held at a time. It is called when the
    // reply leaves, with the time at which the request arrived.
    std::function<uint16_t(modbus::Table, uint16_t address, Time)> input =
        [](modbus::Table, uint16_t, Time) { return uint16_t{0}; };
    // This gives the chance of a loss. Half of the losses are of the request, and half of the
    // reply.
    std::function<double(const Request&)> chance_of_loss = [](const Request&) { return 0.0; };

private:
    struct Waiting {
        const Request* request;
        modbus::Frame frame;
        uint16_t transaction;
        unsigned connection;
    };

    void accept();
    void receive();
    void take(Bytes packet, Interval received);
    void serve();
    modbus::Frame carry_out(const Request& request, modbus::Frame frame);

    std::mt19937 random_;
    std::deque<Request> record_;
    std::deque<Waiting> waiting_;
    std::map<std::pair<modbus::Table, size_t>, uint16_t> outputs_;
    Timer serving_{[this] { serve(); }};

    Endpoint endpoint_{"127.0.0.1", free_port()};
    Result<Fd> listener_ = listen_tcp(endpoint_);
    Poll accepting_{listener_->get(), [this](unsigned) { accept(); }};
    Fd client_;
    unsigned connections_ = 0;
    std::optional<Poll> reading_;
    std::vector<uint8_t> unread_;
    Time emptied_ = now(); // Whatever the socket holds has arrived since this time.
};

} // namespace vaiod::test
