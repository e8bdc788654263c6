#pragma once

#include "hal/drivers/gpio/kernel.h"

namespace vaiod::gpio {

// A Counter turns the changes of an input's levels into a count. It does no I/O and reads no clock.
class Counter {
public:
    // The first three modes count the edges of one line, as they are on the wire. Quadrature counts
    // each edge of an encoder's two lines.
    enum class Mode { rising, falling, both, quadrature };

    explicit Counter(Mode mode) : mode_(mode) {}

    // Goes on counting from these levels, without taking them for an edge.
    void resume(Bits levels);
    // Counts the change to these levels. Returns false if an encoder cannot have made this change,
    // so that the count may be wrong.
    bool add(Bits levels, Time when);
    // Counts whole pulses of a single line, whose levels were not seen.
    void add_pulses(uint32_t pulses) { count_ += int64_t{pulses} * (mode_ == Mode::both ? 2 : 1); }

    Mode mode() const { return mode_; }
    bool is_quadrature() const { return mode_ == Mode::quadrature; }
    int64_t count() const { return count_; }

private:
    Mode mode_;
    int64_t count_ = 0;
    Bits levels_ = 0;
    Time changed_at_;
};

} // namespace vaiod::gpio
