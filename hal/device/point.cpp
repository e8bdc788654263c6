#include "hal/device/point.h"

#include <utility>

#include "hal/io/log.h"

namespace vaiod {

void Point::report(Raw value, Time when, Time asked) {
    sampled = when;
    if (owner)
        owner->sampled(value, when, asked);
    if (!ready_)
        ready();
}

void Point::ready() {
    if (std::exchange(ready_, true))
        return;
    fault_.clear();
    if (!owner)
        return;
    if (std::exchange(logged_, false))
        log(Level::info, "{}: working again", owner->label());
    owner->became_ready();
}

void Point::fail(const Error& why) {
    if (owner && !std::exchange(logged_, true))
        log(Level::warning, "{}: {}", owner->label(), why.text);
    lapse(why.text);
}

void Point::lapse(std::string_view why) {
    ready_ = false;
    fault_ = why;
    sampled = {};
    if (owner)
        owner->became_faulty();
}

void Point::explain(std::string_view why) {
    if (ready_)
        fault_ = why;
}

void Point::done(const Error& error) {
    if (owner)
        owner->written(error);
}

} // namespace vaiod
