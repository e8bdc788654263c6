#pragma once

#include <algorithm>
#include <list>
#include <utility>

#include "server/table/audience.h"

namespace vaiod {

// It grows by small blocks, since copying a long queue would hold the loop up. Unlike a std::deque,
// it takes no memory until it is used.
class EventQueue {
public:
    bool empty() const { return size_ == 0; }
    size_t size() const { return size_; }
    size_t bytes() const { return capacity_ * sizeof(Event); }

    const Event& front() const { return blocks_.front()[first_]; }
    const Event& back() const { return blocks_.back().back(); }

    void push(const Event& event) {
        if (blocks_.empty() || blocks_.back().size() == blocks_.back().capacity()) {
            blocks_.emplace_back().reserve(std::clamp<size_t>(size_, 16, 128));
            capacity_ += blocks_.back().capacity();
        }
        blocks_.back().push_back(event);
        ++size_;
    }

    Event pop() {
        const Event event = front();
        --size_;
        if (++first_ < blocks_.front().size())
            return event;
        first_ = 0;
        if (empty())
            blocks_.front().clear(); // and kept, so that a short queue allocates nothing
        else
            drop_block();
        return event;
    }

    // Frees all but the last block. False if the slice is over first: call it again.
    bool discard() {
        while (blocks_.size() > 1) {
            size_ -= blocks_.front().size() - std::exchange(first_, 0);
            drop_block();
            if (Task::is_slice_over())
                return false;
        }
        return true;
    }

private:
    void drop_block() {
        capacity_ -= blocks_.front().capacity();
        blocks_.pop_front();
    }

    std::list<std::vector<Event>> blocks_;
    uint32_t first_ = 0; // in the first block
    uint32_t size_ = 0;
    uint32_t capacity_ = 0;
};

} // namespace vaiod
