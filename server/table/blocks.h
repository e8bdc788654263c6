#pragma once

#include <queue>

#include "server/table/block_runner.h"

namespace vaiod {

// Blocks runs a table's blocks in the order of their dependencies, so that none sees half of a
// change. Where a change comes back to a block that has run already, that runs again in the next
// turn.
class Blocks : Pinned {
public:
    explicit Blocks(Table& table) : table_(table) {}

    // Replaces the blocks by those of a new configuration, and runs them all.
    void configure(std::vector<BlockConfig>& configs);
    // Runs the blocks that are due now, and not only after the current callback.
    void settle() {
        if (!due_.empty())
            run_due();
    }
    void clear() { runners_.clear(); }

private:
    using Runners = std::vector<std::unique_ptr<BlockRunner>>;

    Runners match(const std::vector<BlockConfig>& configs);
    void wake(BlockRunner& runner);
    void run_due();
    void begin_next_turn();

    Table& table_;
    Runners runners_; // The index is the rank.
    // These hold the ranks of the blocks that must run.
    std::priority_queue<size_t, std::vector<size_t>, std::greater<>> due_;
    std::vector<size_t> next_turn_;
    size_t first_unrun_ = 0; // While blocks run, those of lower ranks have had their turn.
    Task run_{[this] { run_due(); }};
    Timer again_{[this] { begin_next_turn(); }};
};

} // namespace vaiod
