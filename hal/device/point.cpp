#include "hal/device/point.h"

#include <algorithm>
#include <utility>

#include "hal/io/log.h"

namespace vaiod {

void Point::report(const Sample& sample) {
    sampled = sample.changed.latest;
    asked = std::min(sample.asked, sampled);
    const bool was_ready = std::exchange(ready_, true);
    if (!was_ready)
        fault_.clear();
    if (owner)
        owner->sampled(sample);
    if (!was_ready)
        tell_ready();
}

void Point::report_answer(Raw value, Time request_left, Time answered) {
    report({value, {asked == Time{} ? request_left : asked, answered}, request_left});
}

void Point::report_gap(Interval gap) {
    if (owner)
        owner->overlooked(gap);
}

void Point::ready() {
    if (std::exchange(ready_, true))
        return;
    fault_.clear();
    tell_ready();
}

void Point::tell_ready() {
    if (!owner)
        return;
    if (std::exchange(logged_, false))
        log(Level::info, "{}: working again", owner->label());
    owner->became_ready();
}

void Point::fail(const Error& why) {
    if (owner && !std::exchange(logged_, true))
        log(Level::warning, "{}: {}", owner->label(), why.text);
    fail_quietly(why.text);
}

void Point::fail_quietly(std::string_view why) {
    ready_ = false;
    fault_ = why;
    sampled = {};
    if (owner)
        owner->became_faulty();
}

void Point::explain_no_value(std::string_view why) {
    if (ready_)
        fault_ = why;
}

void Point::done(const Error& error) {
    if (owner)
        owner->written(error);
}

} // namespace vaiod
