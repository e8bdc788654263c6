#include "server/table/event_stream.h"

#include <algorithm>
#include <utility>

namespace vaiod {

void EventStream::route(uint32_t channel, Reader& reader) {
    routes_.resize(std::max<size_t>(routes_.size(), channel + 1));
    if (routes_[channel].empty() || routes_[channel].back() != &reader)
        routes_[channel].push_back(&reader);
}

void EventStream::publish(const Event& event) {
    if (std::exchange(is_publishing_, true))
        return waiting_.push_back(event);
    deliver(event);
    while (!waiting_.empty())
        for (const Event& caused : std::exchange(waiting_, {}))
            deliver(caused);
    is_publishing_ = false;
}

void EventStream::deliver(const Event& event) {
    for (Reader* reader : readers_)
        reader->take(event);
    if (event.kind == Event::Kind::reload || event.channel >= routes_.size())
        return;
    for (Reader* reader : routes_[event.channel])
        reader->take(event);
    if (event.kind == Event::Kind::removal)
        routes_[event.channel].clear();
}

} // namespace vaiod
