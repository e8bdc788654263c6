#pragma once

#include "server/blocks/track/belt.h"
#include "server/blocks/track/odometer.h"
#include "server/table/block.h"

namespace vaiod::track {

// A Track is the block that follows parts from a trigger to the actuators. It turns its inputs'
// events into parts for a Belt, and the belt's shots into writes.
class Track final : public Block {
public:
    explicit Track(Settings settings) { configure(std::move(settings)); }

    bool take(const Event& event) override;
    Time run(Time time, Host& host) override;
    Error accept(uint32_t channel, uint32_t value, Time time, Host& host) override;
    bool finish(uint32_t ticket, bool was_taken) override;

    bool adopt(Block& fresh) override;
    bool is_renamed_to(const Block& fresh) const override;
    void retire() override;

private:
    // A Lane holds the shots for one actuator. It has one write under way at most, so that no
    // backlog builds up. Its index is the ticket of its writes, and the belt knows the actuator by
    // that too.
    struct Lane {
        Actuator actuator;
        bool is_in_file = false;
        std::vector<Belt::Shot> waiting;
        std::vector<Belt::Shot> sent;
    };

    void configure(Settings settings);
    void assign_lanes();
    bool take_trigger(const Event& event);
    bool take_encoder(const Event& event);
    bool go_blind();
    bool lose_position();
    void start_part(Time started, std::optional<int64_t> position, Time time, Host& host);
    void fire_due(Time time, Host& host);
    void fire(uint32_t ticket, Time time, Host& host);
    void publish(Time time, Host& host) const;

    Settings settings_;
    Belt belt_;
    std::vector<Lane> lanes_;

    std::optional<uint32_t> level_; // This is the trigger's level, if that is known.
    bool is_blind_ = false;         // The trigger has failed, and that is counted.
    Time deaf_until_;
    std::vector<Time> triggers_; // Parts started at these times, and are not on the belt yet.
    // A reload has taken these inputs away since the track last ran.
    bool is_trigger_replaced_ = false;
    bool is_encoder_replaced_ = false;

    Odometer odometer_;
    int64_t next_part_at_ = INT64_MAX; // With `every`, the next part starts at this position.

    uint32_t last_part_ = 0;
    bool is_overflowing_ = false;
};

} // namespace vaiod::track
