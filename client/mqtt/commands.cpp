#include "client/mqtt/commands.h"

#include <utility>

#include "proto/text.h"

namespace vaiod::mqtt {
namespace {

constexpr Duration stamp_interval = 1s;
constexpr Duration longest_hold_up = 3s;
// So many commands may wait for one device.
constexpr size_t most_waiting = 256;
constexpr std::string_view stale =
    "The command was held up for too long, so it was not carried out";

} // namespace

Commands::Commands(const Destination& server, const NoticeReader& clocks, Broker& broker,
                   const Topics& topics)
    : server_(server), clocks_(clocks), broker_(broker), topics_(topics) {
    broker_.subscribe(stamp_topic());
    broker_.subscribe(topics_.of("+", "set"));
    timer_.start(stamp_interval);
}

void Commands::send_stamp() {
    broker_.publish(stamp_topic(), std::to_string(now().time_since_epoch() / 1ms), false);
    timer_.start(stamp_interval);
}

void Commands::take_stamp(std::string_view payload) {
    const auto milliseconds = parse_number<int64_t>(payload).value_or(0);
    if (milliseconds > 0 && milliseconds <= now().time_since_epoch() / 1ms)
        stamp_ = std::max(stamp_, Time(milliseconds * 1ms));
}

void Commands::refuse(std::string_view level, std::string_view why) {
    if (broker_.has_room())
        broker_.publish(topics_.of(level, "error"), why, false);
}

void Commands::take(std::string_view level, const Entry* entry, std::string_view payload,
                    bool is_retained) {
    // An empty payload only means that someone has cleared a retained command.
    if (payload.empty())
        return;
    if (is_retained)
        return refuse(level, "A retained command is never carried out; publish it without retain");
    if (!entry)
        return refuse(level, "There is no such channel, or the daemon is away");
    const Result<uint32_t> value = entry->parse_value(payload);
    if (!value)
        return refuse(level, value.error().text);

    // The safe value is never too late, and never waits behind what it undoes.
    const bool is_safe = entry->traits.text("safe") == std::to_string(*value);
    Lane& lane = lanes_[entry->device];
    if (is_safe && std::erase_if(lane.waiting, [&](const Command& old) {
                       return old.channel == entry->number;
                   }) > 0)
        refuse(level, "The safe value came before an earlier command was carried out");
    if (!is_safe && lane.waiting.size() >= most_waiting)
        return refuse(level, "Too many commands wait for this device");
    const Time expires = stamp_ + longest_hold_up;
    lane.waiting.push_back({std::string(level), entry->number,
                            entry->write_command(*value, clocks_.servers_now() + (expires - now())),
                            is_safe ? never : expires});
    advance(lane);
}

void Commands::advance(Lane& lane) {
    while (!lane.is_busy && !lane.waiting.empty()) {
        const Command command = std::move(lane.waiting.front());
        lane.waiting.pop_front();
        if (command.expires < now()) {
            refuse(command.level, stale);
            continue;
        }
        if (!lane.session || lane.session->is_lost())
            lane.session.emplace(server_);
        lane.is_busy = true;
        lane.session->ask(command.line, [this, &lane, level = command.level](Reply& reply) {
            if (reply.code)
                refuse(level, reply.error);
            lane.is_busy = false;
            advance(lane);
        });
    }
}

} // namespace vaiod::mqtt
