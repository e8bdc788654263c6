#include "hal/drivers/rioc/exchange.h"

#include <algorithm>

namespace vaiod::rioc {

bool Exchange::is_switching_off() const {
    return backlog_.awaits_switching_off() || has_queued(Urgency::switch_off(Danger::safe));
}

bool Exchange::is_wanted(const Request& request) const {
    return request.point ? request.point->node == &node_
                         : !request.object || !request.object->points.empty();
}

void Exchange::enqueue(Request request, bool is_first) {
    const auto place = std::ranges::partition_point(queue_, [&](const Request& queued) {
        return is_first ? queued.urgency > request.urgency : queued.urgency >= request.urgency;
    });
    queue_.insert(place, std::move(request));
}

void Exchange::hush(const Message& request) {
    const Message message = addressed(request);
    const auto is_same = [&](const Request& queued) { return queued.message == message; };
    if (!backlog_.awaits(message) && std::ranges::none_of(queue_, is_same))
        enqueue({.job = Job::hush, .message = message, .urgency = Urgency::switch_off(Danger::on)},
                false);
}

// An object has one write under way at most, so that no retry can undo a later write.
std::optional<Request> Exchange::dequeue(Urgency least) {
    const auto next = std::ranges::find_if(queue_, [&](const Request& request) {
        if (request.urgency.is_urgent() && !least.is_urgent())
            return false;
        return request.job != Job::write || !backlog_.awaits_write(*request.object);
    });
    if (next == queue_.end() || next->urgency < least)
        return std::nullopt;
    Request request = std::move(*next);
    queue_.erase(next);
    return request;
}

std::optional<Request> Exchange::dequeue(const ObjectPoint& point) {
    const auto queued = std::ranges::find(
        queue_, &point, [](const Request& request) { return request.point.get(); });
    if (queued == queue_.end())
        return std::nullopt;
    Request request = std::move(*queued);
    queue_.erase(queued);
    return request;
}

void Exchange::drop_unwanted() {
    std::erase_if(queue_, [this](const Request& request) { return !is_wanted(request); });
}

Message Exchange::addressed(Message message) const {
    message.destination = unit_;
    return message;
}

void Exchange::send(Request request, Time time) {
    request.message = addressed(request.message);
    const Duration blocking_time =
        request.object ? request.object->recipe.blocking_time(request.message) : Duration{};
    request.blocks = blocking_time > 0s;
    request.deadline = time + line_.route.timeout + blocking_time;
    has_blocked_guards_ = !request.guards && (has_blocked_guards_ || request.blocks);
    line_.transport->send(request.message);
    line_.load.count_sent();
    backlog_.add(std::move(request));
    sent_at_ = time;
}

void Exchange::send_probe(Time time) {
    send({.job = Job::probe, .message = {.data = version_request}}, time);
}

void Exchange::send_check(const ObjectPtr& object, Time time) {
    object->busy = true;
    send({.job = Job::check, .message = object->recipe.request(command::silence), .object = object},
         time);
}

void Exchange::send_reset() {
    line_.transport->send(addressed({.data = {unit_control, command::reset}}));
    queue_.clear();
}

const std::vector<Request>& Exchange::expire(Time time) {
    backlog_.expire(time, lost_);
    line_.transport->withdraw(unit_);
    return lost_;
}

std::optional<Request> Exchange::take_lost() {
    if (lost_.empty())
        return std::nullopt;
    Request request = std::move(lost_.back());
    lost_.pop_back();
    holders_.doubt(request);
    return request;
}

void Exchange::end_write(const Request& request, const Error& error) const {
    if (request.point && is_wanted(request))
        request.point->done(error);
}

void Exchange::fail_all(const Error& why) {
    for (const auto& point : node_.points())
        point->fail_quietly(why.text);
    end_requests(why);
}

void Exchange::suspend(const Error& why) {
    for (const auto& point : node_.points())
        if (point->is_ready())
            point->fail_quietly(why.text);
    end_requests(why);
}

void Exchange::end_requests(const Error& why) {
    std::vector<Request> ended = std::exchange(queue_, {});
    std::ranges::move(std::exchange(lost_, {}), std::back_inserter(ended));
    backlog_.expire(never, ended);
    line_.transport->withdraw(unit_);
    for (const Request& request : ended) {
        holders_.doubt(request);
        end_write(request, why.as(Trouble::silent));
    }
}

} // namespace vaiod::rioc
