#pragma once

#include <array>
#include <functional>

#include "hal/drivers/gpio/kernel.h"

namespace vaiod::gpio {

// Levels turns the edges and readings of an input's lines into every change of their levels, in
// order and debounced. It does no I/O and reads no clock.
class Levels {
public:
    // This is called with the new levels, and the time in which they changed. A debounced change
    // happens when the line has been steady for long enough.
    using OnChange = std::function<void(Bits levels, Interval changed)>;
    // This is called with a time in which edges were missed, before the change that ends it.
    using OnGap = std::function<void(Interval gap)>;

    // The edge of a change that a reading has already seen can be stamped this long after the
    // reading, since an expander's interrupt is served over its bus.
    static constexpr Duration echo_time = 10ms;

    // Starts from a first reading, which was taken within `read` and is not reported.
    Levels(Bits levels, Interval read, Duration debounce, OnChange on_change, OnGap on_gap);

    // Takes the next edge. Returns false if it had to assume an edge that the kernel did not
    // report.
    bool add_edge(const Edge& edge);
    // Takes a time in which the kernel has dropped edges, or may have. That is a gap, unless it is
    // shorter than the debounce time and so can hide only a bounce.
    void add_loss(Interval loss);
    // Takes a reading of all lines, which was taken within `read`.
    void add_reading(Bits levels, Interval read);
    // Reports the debounced changes that are due by `time`. All earlier edges must have been added.
    void settle(Time time);

    // Returns the debounced levels.
    Bits value() const { return settled_; }
    // Returns when settle() will next have a change to report, or `never`.
    Time next_settling() const;

private:
    void change(Bits lines, Interval changed);
    Interval since_known(Bits lines, Time until) const;

    OnChange on_change_;
    OnGap on_gap_;
    Duration debounce_;
    Bits raw_;
    Bits settled_;
    // For each line whose raw and settled levels differ, this is when the raw level will count.
    std::array<Interval, most_lines> settles_{};
    // For each line, this is the time of its last edge or reading.
    std::array<Time, most_lines> known_at_{};
    // These lines have had no edge since the last reading.
    Bits just_read_ = ~Bits{0};
    Time read_at_;
    Time last_edge_at_;
};

} // namespace vaiod::gpio
