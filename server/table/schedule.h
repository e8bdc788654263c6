#pragma once

#include <optional>

#include "server/config/limits.h"
#include "server/table/chunk_queue.h"

namespace vaiod {

// A Schedule holds an output's delayed writes, and calls back when the oldest is due.
class Schedule : Pinned {
public:
    explicit Schedule(std::function<void()> due) : timer_(std::move(due)) {}
    ~Schedule() { clear(); }

    // The bound is for all outputs together.
    static bool is_full() { return total_ >= most_delayed_writes; }

    void add(uint32_t value, Time due) {
        equal_at_end_ = ends_with(value) ? equal_at_end_ + 1 : 1;
        writes_.push({value, due});
        ++total_;
        if (writes_.size() == 1)
            timer_.start_at(due);
    }

    // Once it has been called back, the owner takes them until none is due.
    std::optional<uint32_t> take_due() {
        if (writes_.empty())
            return std::nullopt;
        if (writes_.front().time > now()) {
            timer_.start_at(writes_.front().time);
            return std::nullopt;
        }
        --total_;
        return writes_.pop().value;
    }

    bool is_waiting() const { return timer_.active(); }
    bool ends_with(uint32_t value) const { return !empty() && writes_.back().value == value; }
    bool has_other_than(uint32_t value) const {
        return !empty() && (!ends_with(value) || equal_at_end_ < writes_.size());
    }
    bool empty() const { return writes_.empty(); }
    void clear() {
        total_ -= writes_.size();
        writes_ = {};
        timer_.stop();
    }

private:
    struct Write {
        uint32_t value;
        Time time;
    };

    static inline size_t total_ = 0;

    ChunkQueue<Write> writes_;
    uint32_t equal_at_end_ = 0; // The last writes that were added, this many, have the same value.
    Timer timer_;
};

} // namespace vaiod
