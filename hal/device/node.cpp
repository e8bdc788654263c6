#include "hal/device/node.h"

#include <utility>

#include "hal/io/log.h"

namespace vaiod {

void Node::up() {
    if (std::exchange(state_, State::up) == State::up)
        return;
    if (std::exchange(logged_, false))
        log(Level::info, "{}: working again", name_);
    report_online();
}

void Node::down(const Error& why) {
    if (!std::exchange(logged_, true))
        log(Level::warning, "{}: {}", name_, why.text);
    fault(why);
}

void Node::fault(const Error& why) {
    if (std::exchange(state_, State::down) != State::down)
        ++counters["faults"];
    last_error_ = why.text;
    for (const auto& point : points_)
        point->fail_quietly(why.text);
    report_online();
    for (auto& [id, slave] : slaves)
        slave.fault(why);
}

void Node::report_online() {
    if (state_ == State::starting)
        return;
    for (const auto& point : online_points_)
        point->report(is_up(), now());
}

} // namespace vaiod
