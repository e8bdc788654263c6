#include "hal/drivers/gpio/counter.h"

#include <utility>

namespace vaiod::gpio {
namespace {

// Returns an encoder's place in its cycle of four steps, which rises when the first line leads.
unsigned phase(Bits levels) {
    return levels ^ levels >> 1;
}

} // namespace

void Counter::resume(Bits levels) {
    levels_ = levels;
    changed_at_ = {};
}

bool Counter::add(Bits levels, Time when) {
    const Bits before = std::exchange(levels_, levels);
    if (!is_quadrature()) {
        count_ += mode_ == Mode::both || (levels != 0) == (mode_ == Mode::rising);
        return true;
    }
    const unsigned steps = (phase(levels) - phase(before)) % 4;
    count_ += (steps == 1) - (steps == 3);
    // An edge that was missed is given the time of the next one. So a time that does not rise shows
    // an edge whose place in the order is not known.
    const bool in_order = std::exchange(changed_at_, when) < when;
    return in_order && steps != 2;
}

} // namespace vaiod::gpio
