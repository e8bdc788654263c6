#include "server/table/blocks.h"

#include <algorithm>
#include <typeindex>

namespace vaiod {
namespace {

// Returns the blocks' indexes, each after those whose channels it reads. A circle is cut anywhere.
std::vector<size_t> sort_by_dependencies(const std::vector<BlockConfig>& configs) {
    std::map<uint32_t, size_t> owners;
    for (size_t index = 0; index < configs.size(); ++index)
        for (const uint32_t channel : configs[index].owns)
            owners[channel] = index;

    std::vector<size_t> order;
    std::vector<bool> is_seen(configs.size());
    const auto visit = [&](const auto& self, size_t index) -> void {
        if (is_seen[index])
            return;
        is_seen[index] = true;
        for (const uint32_t channel : configs[index].reads)
            if (const auto owner = owners.find(channel); owner != owners.end())
                self(self, owner->second);
        order.push_back(index);
    };
    for (size_t index = 0; index < configs.size(); ++index)
        visit(visit, index);
    return order;
}

std::type_index kind_of(const BlockConfig& config) {
    const Block& block = *config.block;
    return typeid(block);
}

} // namespace

// Returns the runner that goes on with each configuration, or null where there is none.
Blocks::Runners Blocks::match(const std::vector<BlockConfig>& configs) {
    std::map<std::pair<std::type_index, std::string>, std::unique_ptr<BlockRunner>> old;
    for (auto& runner : std::exchange(runners_, {}))
        std::swap(old[{kind_of(runner->config()), runner->config().name}], runner);

    Runners found;
    for (const BlockConfig& config : configs) {
        auto entry = old.extract({kind_of(config), config.name});
        found.push_back(entry ? std::move(entry.mapped()) : nullptr);
    }
    for (auto& [key, runner] : old) {
        Block& block = *runner->config().block;
        for (size_t index = 0; index < configs.size() && runner; ++index)
            if (!found[index] && key.first == kind_of(configs[index]) &&
                block.is_renamed_to(*configs[index].block))
                found[index] = std::move(runner);
        if (runner)
            block.retire();
    }
    return found;
}

void Blocks::configure(std::vector<BlockConfig>& configs) {
    Runners found = match(configs);
    for (const size_t index : sort_by_dependencies(configs)) {
        if (!found[index])
            found[index] = std::make_unique<BlockRunner>(
                table_, [this](BlockRunner& runner) { wake(runner); });
        found[index]->rank = runners_.size();
        found[index]->configure(configs[index]);
        runners_.push_back(std::move(found[index]));
    }
    due_ = {};
    next_turn_.clear();
    for (const auto& runner : runners_) {
        runner->is_waiting = true;
        due_.push(runner->rank);
    }
    run_due();
}

void Blocks::wake(BlockRunner& runner) {
    if (std::exchange(runner.is_waiting, true))
        return;
    if (runner.rank < first_unrun_) {
        next_turn_.push_back(runner.rank);
        again_.start(0s);
    } else {
        due_.push(runner.rank);
        run_.schedule();
    }
}

void Blocks::run_due() {
    while (!due_.empty()) {
        BlockRunner& runner = *runners_[due_.top()];
        due_.pop();
        first_unrun_ = runner.rank + 1;
        runner.is_waiting = false;
        runner.run();
    }
    first_unrun_ = 0;
}

void Blocks::begin_next_turn() {
    for (const size_t rank : std::exchange(next_turn_, {}))
        due_.push(rank);
    run_due();
}

} // namespace vaiod
