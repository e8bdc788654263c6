#include "hal/drivers/rioc/backlog.h"

#include <algorithm>

namespace vaiod::rioc {
namespace {

// The backlog remembers twice as many probes as a unit's receive buffer holds.
constexpr ptrdiff_t most_probes = 8;

bool is_probe(const Request& request) {
    return request.job == Job::probe;
}

bool ends(const Message& reply, const Request& request) {
    return answers(reply, request.message) &&
           (request.job != Job::write || is_position_query(request.message) ||
            std::equal(reply.data.begin() + 3, reply.data.end(), &request.message.data[3]));
}

Request abandon(Request& request) {
    Request taken = std::move(request);
    request = {.job = taken.job, .message = taken.message};
    return taken;
}

} // namespace

void Backlog::add(Request request) {
    if (std::ranges::count_if(requests_, is_probe) >= most_probes && is_probe(request))
        requests_.erase(std::ranges::find_if(requests_, is_probe));
    requests_.push_back(std::move(request));
}

std::optional<Request> Backlog::take(const Message& reply, std::vector<Request>& lost) {
    const auto oldest =
        std::ranges::find_if(requests_, [&](const Request& sent) { return ends(reply, sent); });
    if (oldest == requests_.end())
        return std::nullopt;
    for (auto skipped = requests_.begin(); skipped != oldest; ++skipped)
        if (skipped->is_awaited())
            lost.push_back(std::move(*skipped));
    Request request = std::move(*oldest);
    requests_.erase(requests_.begin(), oldest + 1);
    if (request.is_awaited())
        return request;

    // Whichever probe this answers, the unit is there.
    for (Request& later : requests_)
        if (is_probe(request) && is_probe(later) && later.is_awaited())
            return abandon(later);
    return std::nullopt;
}

void Backlog::expire(Time time, std::vector<Request>& lost) {
    for (Request& request : requests_)
        if (request.is_awaited() && request.deadline <= time)
            lost.push_back(abandon(request));
}

size_t Backlog::awaited() const {
    return std::ranges::count_if(requests_, &Request::is_awaited);
}

size_t Backlog::awaited_guard_reads() const {
    return std::ranges::count_if(requests_, &Request::guards);
}

Time Backlog::deadline() const {
    Time first = never;
    for (const Request& request : requests_)
        first = std::min(first, request.deadline);
    return first;
}

bool Backlog::awaits(Job job) const {
    return std::ranges::any_of(
        requests_, [&](const Request& sent) { return sent.is_awaited() && sent.job == job; });
}

bool Backlog::awaits(const Message& message) const {
    return std::ranges::any_of(requests_, [&](const Request& sent) {
        return sent.is_awaited() && sent.message == message;
    });
}

bool Backlog::awaits_write(const Object& object) const {
    return std::ranges::any_of(requests_, [&](const Request& sent) {
        return sent.job == Job::write && sent.object.get() == &object;
    });
}

bool Backlog::awaits_switching_off() const {
    return std::ranges::any_of(requests_, [](const Request& sent) {
        return sent.is_awaited() && sent.urgency.is_switching_off();
    });
}

bool Backlog::is_blocked() const {
    return std::ranges::any_of(requests_, &Request::blocks);
}

bool Backlog::is_settled() const {
    return std::ranges::all_of(
        requests_, [](const Request& sent) { return sent.is_awaited() || is_probe(sent); });
}

bool Backlog::is_in_doubt() const {
    if (!requests_.empty() && requests_.back().job == Job::leftovers)
        return true;
    return std::ranges::any_of(requests_, [](const Request& sent) {
        return sent.is_awaited() && (sent.job == Job::verify || sent.tries > 0);
    });
}

} // namespace vaiod::rioc
