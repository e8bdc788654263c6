#pragma once

#include "server/table/channel.h"

namespace vaiod {

// A ring that grows only when told to, so that its owner can account for the memory.
class EventQueue {
public:
    bool empty() const { return size_ == 0; }
    bool full() const { return size_ == ring_.size(); }
    size_t size() const { return size_; }
    size_t bytes() const { return ring_.size() * sizeof(Event); }

    const Event& front() { return at(0); }
    const Event& back() { return at(size_ - 1); }
    void push(const Event& event) { at(size_++) = event; }
    Event pop() {
        const Event event = at(0);
        ++first_;
        if (--size_ == 0 && ring_.size() > kept)
            *this = {};
        return event;
    }

    void grow() {
        std::vector<Event> larger(ring_.empty() ? 16 : 2 * ring_.size());
        for (size_t i = 0; i < size_; ++i)
            larger[i] = at(i);
        ring_ = std::move(larger);
        first_ = 0;
    }

private:
    static constexpr size_t kept = 256; // a larger ring is given back when it runs empty

    Event& at(size_t index) { return ring_[(first_ + index) & (ring_.size() - 1)]; }

    std::vector<Event> ring_; // its size is a power of two
    size_t first_ = 0;
    size_t size_ = 0;
};

} // namespace vaiod
