#include "hal/emulators/line.h"

namespace vaiod {

void EmulatedLine::Wire::send(Bytes sent, Time start, Duration byte_time) {
    for (uint8_t byte : sent) {
        free_at = std::max(free_at, start) + byte_time;
        bytes.emplace_back(byte, free_at);
    }
}

EmulatedLine::EmulatedLine(Pty pty, Firmware& firmware, unsigned baud)
    : pty_(std::move(pty)), firmware_(firmware), byte_time_(baud ? Duration(10s) / baud : 0s) {
    wake();
}

void EmulatedLine::read() {
    uint8_t buffer[4096];
    const ssize_t size = ::read(pty_.fd(), buffer, sizeof buffer);
    if (size > 0)
        incoming_.send({buffer, static_cast<size_t>(size)}, now(), byte_time_);
    run();
}

void EmulatedLine::run() {
    const Time time = now();
    std::vector<uint8_t> out;
    const auto advance = [&](Time until) {
        firmware_due_ = firmware_.advance(until, out);
        outgoing_.send(out, until, byte_time_);
        out.clear();
    };
    // The firmware sees the wire's times, however late this process was woken.
    while (incoming_.next() <= time) {
        const auto [byte, when] = incoming_.bytes.front();
        incoming_.bytes.pop_front();
        if (firmware_due_ <= when)
            advance(when);
        firmware_.receive({&byte, 1}, when);
        advance(when);
    }
    advance(time);

    for (; outgoing_.next() <= time; outgoing_.bytes.pop_front())
        out.push_back(outgoing_.bytes.front().first);
    // What nobody reads is lost, as on a wire.
    if (!out.empty())
        std::ignore = write(pty_.fd(), out.data(), out.size());
    timer_.start_at(
        std::min({firmware_due_, incoming_.next_handover(), outgoing_.next_handover()}));
}

} // namespace vaiod
