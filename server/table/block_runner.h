#pragma once

#include <map>

#include "server/table/block.h"
#include "server/table/output.h"

namespace vaiod {

class Table;

// A BlockRunner joins one block to the table's channels and to the clock. It outlasts reloads.
class BlockRunner final : Block::Host, EventStream::Reader, Pinned {
public:
    // `wake` is called when the block must run. Its caller decides when.
    BlockRunner(Table& table, std::function<void(BlockRunner&)> wake)
        : table_(table), wake_(std::move(wake)) {}
    ~BlockRunner();

    const BlockConfig& config() const { return config_; }
    // Takes the block of a new configuration, or its settings, and joins it to its channels.
    void configure(BlockConfig& config);
    void run();

    // These two belong to whoever orders the blocks.
    size_t rank = 0;
    bool is_waiting = false;

private:
    // A Writer makes the block's writes with one ticket.
    struct Writer final : Requester {
        Writer(BlockRunner& runner, uint32_t ticket) : runner(runner), ticket(ticket) {}

        void written() override { end(true); }
        void refused(vaio::Code /*code*/, std::string_view /*why*/) override { end(false); }
        void end(bool was_taken);

        BlockRunner& runner;
        uint32_t ticket;
        Output* output = nullptr; // This is null unless a write is under way.
        Timer too_late{[this] { output->recall(*this); }};
    };

    void forget_writers();
    BlockPoint& own_point(uint32_t channel) const;
    void take(const Event& event) override;
    void set(uint32_t channel, uint32_t value, Time when) override;
    void fail(uint32_t channel, std::string_view why) override;
    void write(const Block::Write& write) override;
    void move_deadline(uint32_t ticket, Time deadline) override;
    bool is_on(uint32_t channel) const override;
    bool is_stuck_on(uint32_t channel) const override;
    std::optional<uint64_t> stored(std::string_view key) override;
    void store(std::string_view key, uint64_t number) override;
    void count(std::string_view name, uint64_t number) override;

    Table& table_;
    std::function<void(BlockRunner&)> wake_;
    BlockConfig config_;
    std::map<uint32_t, Writer> writers_; // The key is the ticket.
    Timer timer_{[this] { wake_(*this); }};
};

} // namespace vaiod
