#pragma once

#include <deque>

#include "hal/drivers/rioc/transport.h"

namespace vaiod::rioc {

// A BlockingMaster talks to units one step at a time, and runs the loop while it waits.
class BlockingMaster final : Transport::User, Pinned {
public:
    explicit BlockingMaster(const Route& route);

    // Waits for the first try to open the port.
    Error open();
    // Waits until the transport is ready, and sends. While the port is closed, the message is lost.
    void send(uint8_t unit, const Payload& data);
    // Returns the next message from a unit, or nothing at the deadline or once the port is lost.
    std::optional<Message> next(Time deadline);
    // Sends a request once, and returns its reply if that comes within the timeout.
    std::optional<Message> ask(uint8_t unit, const Payload& data);
    // Asks for the version until it comes or the unit has had time to boot, and once more.
    Result<Message> find(uint8_t unit);

    // Closes the port and opens it again, where that resets the units.
    void reset_hardware() { transport_->reset_hardware(failure("The port is being opened again")); }
    // Waits for a port that was lost.
    void wait_for_port(Time deadline);

    // Returns why the port is closed, if it is.
    const Error& fault() const { return fault_; }
    Time booted_at() const { return booted_at_; }
    Node& node() { return node_; }

private:
    void opened() override;
    void lost(const Error& why) override { fault_ = why; }
    void received(const Message& message, Time when) override;
    void run_until(Time deadline, const std::function<bool()>& condition);

    const Route& route_;
    Node node_{"rioc"};
    Error fault_;
    Time booted_at_ = never;
    std::deque<Message> heard_;
    std::unique_ptr<Transport> transport_;
};

} // namespace vaiod::rioc
