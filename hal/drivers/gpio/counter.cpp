#include "hal/drivers/gpio/counter.h"

#include <utility>

namespace vaiod::gpio {
namespace {

// An encoder's place in its cycle, with the first line leading.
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
    // A missed edge has the time of the next. Like a late one, it has lost its place in the order.
    const bool in_order = std::exchange(changed_at_, when) < when;
    return in_order && steps != 2;
}

} // namespace vaiod::gpio
