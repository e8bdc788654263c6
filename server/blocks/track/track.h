#pragma once

#include "hal/io/loop.h"
#include "server/blocks/track/lanes.h"
#include "server/blocks/track/trigger.h"

namespace vaiod::track {

// A Track is the block that follows parts from a trigger to the actuators. It joins a Trigger and
// an Odometer to a Belt, and that to its Lanes.
class Track final : public Block, Pinned {
public:
    explicit Track(Settings settings) { configure(std::move(settings)); }

    bool take(const Event& event) override;
    Time run(Time time, Host& host) override;
    Error accept(uint32_t channel, uint32_t value, Time time, Host& host) override;
    bool finish(uint32_t ticket, bool was_taken) override {
        return lanes_.finish(ticket, was_taken);
    }

    bool adopt(Block& fresh) override;
    bool is_renamed_to(const Block& fresh) const override;
    void retire() override;

private:
    struct Start {
        uint32_t number;
        Time time;
    };

    void configure(Settings settings);
    bool take_encoder(const Event& event);
    bool lose_position();
    void reserve_numbers(Host& host);
    bool start_parts();
    void start_part(Interval time, std::optional<int64_t> position);
    bool place_parts();
    bool move_parts(Time time, Host& host);
    void count_doubts(Time time);
    void publish(Time time, Host& host);

    Settings settings_;
    Trigger trigger_;
    Odometer odometer_;
    Belt belt_;
    Lanes lanes_{belt_, odometer_};

    bool is_encoder_replaced_ = false; // A reload has taken it away since the track last ran.
    int64_t next_part_at_ = INT64_MAX; // With `every`, the next part starts at this position.
    // The store says that the next start of the daemon must begin at this serial.
    std::optional<uint64_t> reserved_serial_;

    std::vector<Start> unpublished_;
    uint32_t last_part_ = 0;
    bool is_overflowing_ = false;
    Time doubt_logged_at_ = Time::min();
};

} // namespace vaiod::track
