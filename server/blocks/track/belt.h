#pragma once

#include <array>
#include <deque>
#include <map>
#include <queue>

#include "hal/io/error.h"
#include "server/blocks/track/settings.h"

namespace vaiod::track {

// A Belt holds the parts on one track, and decides their fates. It has no clock, timer or channel:
// it is told the time and the position, which is a count that does not wrap.
class Belt {
public:
    struct Counts {
        uint32_t parts = 0;
        uint32_t passed = 0;
        uint32_t failed = 0;
        uint32_t unjudged = 0;
        uint32_t missed = 0;
    };
    // A Shot says that an actuator must be pulsed now. finish() must follow.
    struct Shot {
        uint32_t channel;
        uint64_t serial; // This identifies its part. It is 0 for parts that there was no room for.
        Time due;
    };

    // These settings apply to the parts that start from now on.
    void configure(std::vector<Actuator> actuators, Duration verdict_within);

    // Returns the part's number, or nothing if too many are in flight.
    std::optional<uint32_t> start(Time time, std::optional<int64_t> position);
    // With no number, this judges the oldest part that waits for a verdict. An error changes
    // nothing.
    Error judge(std::optional<uint32_t> number, bool passes, Time time);
    std::optional<Shot> take_due(Time time, int64_t position);
    void finish(const Shot& shot, bool was_taken);
    void lose_position();
    void add_unseen(uint32_t parts) { counts_.missed += parts; }

    // These say from which time, or from which position, take_due() has work.
    Time next_time() const;
    int64_t next_position() const { return next_mark(by_distance); }
    const Counts& counts() const { return counts_; }
    size_t size() const { return parts_.size(); }

private:
    // A part waits for a mark on one of these axes, in nanoseconds or in encoder counts.
    enum Axis : uint8_t { by_time, by_distance };
    enum class Verdict : uint8_t { open, passed, failed, unjudged };

    struct Part {
        Time closes = never;  // It takes no verdict from this time on.
        uint32_t pending = 0; // It has yet to pass this many actuators.
        Verdict verdict = Verdict::open;
        bool is_missed = false;
        bool is_lost = false; // It has no actuator left that would end its time for a verdict.
    };
    struct Arrival {
        int64_t mark;
        uint64_t serial;
        uint32_t channel;
        When when;

        auto operator<=>(const Arrival&) const = default;
    };
    // A Sweep keeps a reject gate on while parts pass that there was no room for.
    struct Sweep {
        Axis axis;
        int64_t next;
        int64_t last;
        int64_t step;
    };

    static uint32_t number_of(uint64_t serial) { return (serial - 1) % last_part_number + 1; }
    static std::optional<std::pair<Axis, int64_t>> mark_of(const Actuator& actuator, Time time,
                                                           std::optional<int64_t> position);
    Part& at(uint64_t serial) { return parts_[serial - first_]; }
    uint64_t end() const { return first_ + parts_.size(); }
    int64_t next_mark(Axis axis) const;
    void overflow(Time time, std::optional<int64_t> position);
    void collect(Axis axis, int64_t reached, Time time);
    void lose(Part& part, When when);
    void close(Part& part);
    void miss(Part& part);
    void tidy(Time time = {});

    std::vector<Actuator> actuators_;
    Duration verdict_within_{};

    std::deque<Part> parts_;
    uint64_t first_ = 1;       // This is the serial of the first part.
    uint64_t oldest_open_ = 1; // This is end() if no part waits for a verdict.
    std::array<std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>>, 2> arrivals_;
    std::vector<Arrival> batch_; // Only collect() uses this.
    std::deque<Shot> due_;
    std::map<uint32_t, Sweep> sweeps_; // The key is the channel.
    Counts counts_;
};

} // namespace vaiod::track
