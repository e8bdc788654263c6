#include "server/table/block_runner.h"

#include "proto/text.h"
#include "server/table/table.h"

namespace vaiod {

BlockRunner::~BlockRunner() {
    forget_writers();
}

void BlockRunner::forget_writers() {
    for (auto& [ticket, writer] : writers_)
        while (!table_.forget(writer)) {
        }
    writers_.clear();
}

void BlockRunner::configure(BlockConfig& config) {
    if (config_.block && config_.block->adopt(*config.block))
        std::swap(config_.block, config.block);
    else
        forget_writers();
    std::swap(config_, config);
    for (const uint32_t channel : config_.owns)
        own_point(channel).accept = [this, channel](uint32_t value) {
            // A safe or initial value is nobody's word, so it must not act as one.
            if (static_cast<Output*>(table_.find(channel))->state().writing()->is_own())
                return Error{};
            return config_.block->accept(channel, value, now(), *this);
        };
    for (const uint32_t channel : config_.reads) {
        table_.stream().route(channel, *this);
        if (const std::optional<Event> event = table_.find(channel)->describe())
            config_.block->take(*event);
    }
}

void BlockRunner::run() {
    timer_.start_at(config_.block->run(now(), *this));
}

void BlockRunner::take(const Event& event) {
    if (config_.block->take(event))
        wake_(*this);
}

BlockPoint& BlockRunner::own_point(uint32_t channel) const {
    assert(table_.find(channel)->config().device == config_.device);
    return static_cast<BlockPoint&>(*table_.find(channel)->config().point);
}

void BlockRunner::set(uint32_t channel, uint32_t value, Time when) {
    BlockPoint& point = own_point(channel);
    if (std::exchange(point.last_reported, value) != value)
        point.report(value, when);
}

void BlockRunner::fail(uint32_t channel, std::string_view why) {
    BlockPoint& point = own_point(channel);
    point.last_reported.reset();
    point.fail_quietly(why);
}

void BlockRunner::write(const Block::Write& write) {
    Writer& writer = writers_.try_emplace(write.ticket, *this, write.ticket).first->second;
    assert(!writer.output && !table_.find(write.channel)->is_input());
    writer.output = static_cast<Output*>(table_.find(write.channel));
    writer.output->write_first(write.value, writer, write.deadline);
    if (writer.output)
        writer.too_late.start_at(write.deadline);
}

void BlockRunner::move_deadline(uint32_t ticket, Time deadline) {
    if (Timer& timer = writers_.at(ticket).too_late; timer.active() && deadline < timer.deadline())
        timer.start_at(deadline);
}

bool BlockRunner::is_on(uint32_t channel) const {
    const Channel& output = *table_.find(channel);
    return output.value() && output.value() != output.config().rest();
}

bool BlockRunner::is_stuck_on(uint32_t channel) const {
    const OutputState& state = static_cast<Output*>(table_.find(channel))->state();
    return state.owes_safety() && state.danger() == Danger::on;
}

std::optional<uint64_t> BlockRunner::stored(std::string_view key) {
    return table_.store().get(fmt::format("{} {}", key, lower_case(config_.name)));
}

void BlockRunner::store(std::string_view key, uint64_t number) {
    table_.store().set(fmt::format("{} {}", key, lower_case(config_.name)), number);
}

void BlockRunner::count(std::string_view name, uint64_t number) {
    config_.device->node().counters[name] = number;
}

void BlockRunner::Writer::end(bool was_taken) {
    output = nullptr;
    too_late.stop();
    if (runner.config_.block->finish(ticket, was_taken))
        runner.wake_(runner);
}

} // namespace vaiod
