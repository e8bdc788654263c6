#pragma once

#include <vector>

#include "hal/io/loop.h"
#include "server/table/event.h"

namespace vaiod {

// The stream carries all that a table has to tell. Every reader gets the events in the same order.
class EventStream : Pinned {
public:
    class Reader {
    public:
        // This is called from inside a driver, so it must not write to a device, destroy anything
        // or change who reads the stream.
        virtual void take(const Event& event) = 0;

    protected:
        ~Reader() = default;
    };

    // The reader gets every event, until it is removed.
    void add(Reader& reader) { readers_.push_back(&reader); }
    void remove(Reader& reader) { std::erase(readers_, &reader); }

    // The reader gets one channel's events, until that is removed or the routes are cleared.
    void route(uint32_t channel, Reader& reader);
    void clear_routes() { routes_.clear(); }

    bool is_routed(uint32_t channel) const {
        return channel < routes_.size() && !routes_[channel].empty();
    }
    bool is_read(uint32_t channel) const { return !readers_.empty() || is_routed(channel); }

    // An event that a reader causes waits until all readers have had the one before.
    void publish(const Event& event);

private:
    void deliver(const Event& event);

    std::vector<Reader*> readers_;
    std::vector<std::vector<Reader*>> routes_; // The index is the channel's number.
    std::vector<Event> waiting_;
    bool is_publishing_ = false;
};

} // namespace vaiod
