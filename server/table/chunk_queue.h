#pragma once

#include <algorithm>
#include <list>
#include <utility>
#include <vector>

#include "hal/io/loop.h"

namespace vaiod {

// This queue grows by small chunks, since copying a long queue would hold the loop up. Unlike a
// std::deque, it takes no memory until it is used.
template <class T>
class ChunkQueue {
public:
    bool empty() const { return size_ == 0; }
    size_t size() const { return size_; }
    size_t bytes() const { return capacity_ * sizeof(T); }

    const T& front() const { return chunks_.front()[first_]; }
    const T& back() const { return chunks_.back().back(); }

    void push(const T& item) {
        if (chunks_.empty() || chunks_.back().size() == chunks_.back().capacity()) {
            chunks_.emplace_back().reserve(std::clamp<size_t>(size_, 16, 128));
            capacity_ += chunks_.back().capacity();
        }
        chunks_.back().push_back(item);
        ++size_;
    }

    T pop() {
        const T item = front();
        --size_;
        if (++first_ < chunks_.front().size())
            return item;
        first_ = 0;
        if (empty())
            chunks_.front().clear(); // The last chunk is kept, so a short queue allocates nothing.
        else
            drop_chunk();
        return item;
    }

    // Frees all but the last chunk. It returns false if the slice is over first.
    bool discard() {
        while (chunks_.size() > 1) {
            size_ -= chunks_.front().size() - std::exchange(first_, 0);
            drop_chunk();
            if (Task::is_slice_over())
                return false;
        }
        return true;
    }

private:
    void drop_chunk() {
        capacity_ -= chunks_.front().capacity();
        chunks_.pop_front();
    }

    std::list<std::vector<T>> chunks_;
    uint32_t first_ = 0; // This is the index of the front in the first chunk.
    uint32_t size_ = 0;
    uint32_t capacity_ = 0;
};

} // namespace vaiod
