#pragma once

#include <array>
#include <functional>

#include "hal/drivers/gpio/kernel.h"

namespace vaiod::gpio {

// Turns the edges and readings of an input's lines into every change of their levels, in order and
// debounced. It does no I/O and reads no clock.
class Levels {
public:
    using Changed = std::function<void(Bits levels, Time when)>;

    // How late the edge of a change that a reading has already seen can be stamped. An expander's
    // interrupt is served over its bus.
    static constexpr Duration echo_time = 10ms;

    // The first reading, which is not reported.
    Levels(Bits levels, Time when, Duration debounce, Changed changed);

    // False if it had to assume an edge that the kernel did not report.
    bool add_edge(const Edge& edge);
    void add_reading(Bits levels, Time when);
    // Nothing else has happened until `time`.
    void settle(Time time);

    Bits value() const { return settled_; }
    Time next_settling() const;

private:
    void change(Bits lines, Time when);

    Changed changed_;
    Duration debounce_;
    Bits raw_;
    Bits settled_;
    std::array<Time, most_lines> settles_at_{}; // of the lines in which those two differ
    Bits just_read_ = ~Bits{0};                 // lines with no edge since the last reading
    Time read_at_;
};

} // namespace vaiod::gpio
