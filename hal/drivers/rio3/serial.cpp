#include "hal/drivers/rio3/serial.h"

#include "hal/io/log.h"

namespace vaiod::rio3 {
namespace {

// The module's acknowledgements of initialising and flushing (IA, FRA and FTA) get this long to
// rise or to fall. It is not known whether they fall at all.
constexpr Duration pulse_patience = 500ms;
// A module answers within a cycle of the rack's bus, so for this long it is asked without a pause.
constexpr Duration eager_time = 5ms;

} // namespace

Error check_serial(unsigned number, const Slot& slot) {
    if (slot.model.family != Family::serial)
        return failure("Could not use slot {}: it holds {}, which is no serial module; check "
                       "with vaioctl scan rio3",
                       number, name_of(slot.model));
    for (const unsigned bits : {slot.inputs.size, slot.outputs.size})
        if (bits % 8 != 0 || bits / 8 <= serial_header || bits / 8 > largest_serial_image)
            return failure("Could not use slot {}: {} has an image of {} bits; check its "
                           "parameters",
                           number, name_of(slot.model), bits);
    return {};
}

Error give_parameters(Adapter& adapter, const SerialPort& port) {
    if (port.parameters.empty())
        return {};
    const uint16_t address = object::of_slot(port.slot, object::parameters);
    const std::vector<uint16_t> wanted = to_registers(port.parameters);
    std::vector<uint16_t> found(wanted.size());
    // The parameters are written only if they differ, since they are kept in EEPROM, which wears.
    if (Error error = adapter.read_object(address, found); error || found == wanted)
        return error;
    if (Error error = adapter.write_object(address, wanted))
        return error;
    log(Level::warning, "{}: Slot {} has new parameters; restart the rack for them to take effect",
        port.link, port.slot);
    return {};
}

void SerialStream::resume(const Adapter& adapter, const Slot& slot) {
    const std::shared_ptr<SerialPort> port = port_.lock();
    const std::vector<uint8_t> found = adapter.bytes(Image::outputs, slot.outputs);
    if (handshake_ && !handshake_->expects(found))
        report_loss(*port, "The module was reset, so bytes may be missing");
    if (handshake_ && slot.outputs.size == slot_.outputs.size) {
        handshake_->resume(found);
    } else {
        // A new port flushes the module, since bytes from before the port existed and half a frame
        // are of no use.
        handshake_.emplace(found, port->buffered);
        handshake_->request(flag::flush_receive | (port->buffered ? flag::flush_transmit : 0));
    }
    slot_ = slot;
    progressed_at_ = now();
}

bool SerialStream::is_intact(const Adapter& adapter) const {
    return handshake_->expects(adapter.bytes(Image::outputs, slot_.outputs));
}

void SerialStream::step(const Adapter& adapter, Batch& batch) {
    const std::shared_ptr<SerialPort> port = port_.lock();
    if (!port)
        return;
    if (handshake_->is_pulsing() && now() > progressed_at_ + pulse_patience)
        handshake_->stop_waiting();
    const std::vector<uint8_t> input = adapter.bytes(Image::inputs, slot_.inputs);
    const Handshake::Step step =
        handshake_->step(input, offer(*port), to_pty_.size() < serial_buffer);

    to_module_.erase(to_module_.begin(), to_module_.begin() + std::ptrdiff_t(step.taken));
    to_pty_.insert(to_pty_.end(), step.received.begin(), step.received.end());
    deliver(*port);
    // Each character is counted as 12 bits, which is the longest that it can be.
    if (port->pace != 0)
        line_free_ = std::max(line_free_, now()) +
                     Duration(12s) * static_cast<int64_t>(step.taken) / port->pace;

    if (step.overrun)
        report_loss(*port, "Receive overrun: the module's buffer was full, and is lost; read the "
                           "port sooner, or lower the line's rate or enlarge the module's image");
    if (step.garbled)
        report_loss(*port, "The module gave an impossible length, and its buffer is lost");
    batch.counts.emplace_back("overruns", step.overrun);
    batch.counts.emplace_back("bytes_sent", step.taken);
    batch.counts.emplace_back("bytes_received", step.received.size());

    if (handshake_->is_due())
        progressed_at_ = now();
    batch.again |= handshake_->is_due() || now() < progressed_at_ + eager_time;
}

Error SerialStream::write(Adapter& adapter) {
    if (!handshake_->is_due())
        return {};
    if (Error error = adapter.write(slot_.outputs, handshake_->output()))
        return error;
    handshake_->written();
    progressed_at_ = now();
    return {};
}

Bytes SerialStream::offer(const SerialPort& port) {
    if (to_module_.size() < largest_serial_image) {
        uint8_t buffer[serial_buffer];
        const ssize_t size = ::read(port.pty->fd(), buffer, sizeof buffer);
        to_module_.insert(to_module_.end(), buffer, buffer + std::max<ssize_t>(size, 0));
    }
    // A frame that is being stored must not be cut. Otherwise the module may be 50 ms ahead, which
    // at its highest rate is half its buffer.
    const bool may_send =
        handshake_->stored() > 0 || line_free_ <= now() + (port.buffered ? 0ms : 50ms);
    return may_send ? Bytes(to_module_) : Bytes();
}

void SerialStream::deliver(const SerialPort& port) {
    if (to_pty_.empty())
        return;
    const ssize_t size = ::write(port.pty->fd(), to_pty_.data(), to_pty_.size());
    to_pty_.erase(to_pty_.begin(), to_pty_.begin() + std::max<ssize_t>(size, 0));
}

void SerialStream::report_loss(const SerialPort& port, std::string_view why) {
    if (now() < next_log_at_)
        return;
    next_log_at_ = now() + 10s;
    log(Level::warning, "{}: {}", port.link, why);
}

} // namespace vaiod::rio3
