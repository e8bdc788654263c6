#include "hal/drivers/rioc/blocking_master.h"

namespace vaiod::rioc {

BlockingMaster::BlockingMaster(const Route& route)
    : route_(route), transport_(route.open(*this, node_)) {}

Error BlockingMaster::open() {
    run_until(never, [this] { return fault_ || booted_at_ != never; });
    return fault_;
}

void BlockingMaster::send(uint8_t unit, const Payload& data) {
    run_until(transport_->ready_at(), [this] { return bool(fault_); });
    if (fault_)
        return;
    transport_->send({master, unit, data});
    transport_->flush();
}

std::optional<Message> BlockingMaster::next(Time deadline) {
    run_until(deadline, [this] { return fault_ || !heard_.empty(); });
    if (heard_.empty())
        return std::nullopt;
    const Message message = heard_.front();
    heard_.pop_front();
    return message;
}

std::optional<Message> BlockingMaster::ask(uint8_t unit, const Payload& data) {
    send(unit, data);
    const Time deadline = now() + route_.timeout;
    while (const auto message = next(deadline))
        if (answers(*message, {master, unit, data}))
            return message;
    return std::nullopt;
}

Result<Message> BlockingMaster::find(uint8_t unit) {
    for (unsigned tries_left = 2; tries_left > 0 && !fault_;) {
        tries_left -= now() >= booted_at_;
        if (const auto version = ask(unit, version_request))
            return *version;
    }
    if (fault_)
        return fault_;
    return failure("Could not reach unit {} on {}: no answer within {}", unit, route_.name,
                   to_string(route_.timeout))
        .advise(route_.advice);
}

void BlockingMaster::wait_for_port(Time deadline) {
    run_until(deadline, [this] { return !fault_; });
}

void BlockingMaster::opened() {
    fault_ = {};
    booted_at_ = now() + route_.boot_time;
}

void BlockingMaster::received(const Message& message, Time /*when*/) {
    if (message.destination == master && message.source != master && message.source != broadcast &&
        (message.command() & command::reply_bit))
        heard_.push_back(message);
}

// The timer fires after pending input is read, so a delay on our side is no timeout.
void BlockingMaster::run_until(Time deadline, const std::function<bool()>& condition) {
    if (now() >= deadline)
        return;
    Timer timer([] {});
    timer.start_at(deadline);
    while (!condition() && (timer.active() || deadline == never))
        Loop::run_once();
}

} // namespace vaiod::rioc
