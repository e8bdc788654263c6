#pragma once

#include "hal/device/port.h"
#include "hal/drivers/rio3/adapter.h"
#include "proto/rio3/handshake.h"

namespace vaiod::rio3 {

struct SerialPort final : Port {
    unsigned slot = 1;
    bool buffered = false;
    // The module is handed bytes no faster than this many bits a second. With 0 there is no limit.
    unsigned pace = 0;
    std::vector<uint8_t> parameters;
};

// A SerialStream moves bytes between a port's pty and its module. It outlasts the connection, so
// that a transfer goes on where it was cut.
class SerialStream {
public:
    explicit SerialStream(const std::shared_ptr<SerialPort>& port) : port_(port) {}

    bool serves(const Point& point) const { return port_.lock().get() == &point; }
    const Slot& slot() const { return slot_; }

    // resume() takes up the transfer after a set-up, and is_intact() returns true if the module
    // still has what was last written to it. For both, the slot's output image must just have been
    // read.
    void resume(const Adapter& adapter, const Slot& slot);
    bool is_intact(const Adapter& adapter) const;

    // Takes one step of the handshake. The input image must have been read after the last write().
    void step(const Adapter& adapter, Batch& batch);
    // Writes the output image if it is due.
    Error write(Adapter& adapter);

private:
    Bytes offer(const SerialPort& port);
    void deliver(const SerialPort& port);
    void report_loss(const SerialPort& port, std::string_view why);

    // The pointer is weak, since a port that is removed must close its pty at once.
    std::weak_ptr<SerialPort> port_;
    Slot slot_{};
    std::optional<Handshake> handshake_;
    std::vector<uint8_t> to_module_;
    std::vector<uint8_t> to_pty_;
    // The handshake last made progress at this time.
    Time progressed_at_;
    // By this time the module will have sent all that it was handed, at the port's pace.
    Time line_free_;
    // A loss is not logged again before this time.
    Time next_log_at_;
};

// Returns an error if the module in this slot cannot be a port.
Error check_serial(unsigned number, const Slot& slot);
// Writes the port's parameters, if it has any and the module has others.
Error give_parameters(Adapter& adapter, const SerialPort& port);

} // namespace vaiod::rio3
