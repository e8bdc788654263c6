#pragma once

#include "hal/device/port.h"
#include "hal/drivers/rio3/adapter.h"
#include "proto/rio3/handshake.h"

namespace vaiod::rio3 {

struct SerialPort final : Port {
    unsigned slot = 1;
    bool buffered = false;
    unsigned pace = 0; // in bit/s; 0 leaves that to the module
    std::vector<uint8_t> parameters;
};

// Moves bytes between a port's pty and its module. It outlasts the connection, so that a transfer
// goes on where it was cut.
class SerialStream {
public:
    explicit SerialStream(const std::shared_ptr<SerialPort>& port) : port_(port) {}

    bool serves(const Point& point) const { return port_.lock().get() == &point; }
    const Slot& slot() const { return slot_; }

    // These two look at the slot's output image, which must just have been read.
    void resume(const Adapter& adapter, const Slot& slot);
    bool is_intact(const Adapter& adapter) const;

    // Takes one step, on an input image that was read after the last write().
    void step(const Adapter& adapter, Batch& batch);
    // Writes the output image if it is due.
    Error write(Adapter& adapter);

private:
    Bytes offer(const SerialPort& port);
    void deliver(const SerialPort& port);
    void report_loss(const SerialPort& port, std::string_view why);

    std::weak_ptr<SerialPort> port_; // a port that is removed must close its pty at once
    Slot slot_{};
    std::optional<Handshake> handshake_;
    std::vector<uint8_t> to_module_;
    std::vector<uint8_t> to_pty_;
    Time moved_;       // when the handshake last did
    Time line_free_;   // when all that was handed over has been sent, at the port's pace
    Time quiet_until_; // for the log
};

// Why the module cannot be a port, if it cannot.
Error check_serial(unsigned number, const Slot& slot);
// Writes the port's parameters, if it has any and the module has others.
Error give_parameters(Adapter& adapter, const SerialPort& port);

} // namespace vaiod::rio3
