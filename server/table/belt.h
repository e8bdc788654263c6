#pragma once

#include <array>
#include <deque>
#include <queue>

#include "server/config/line.h"

namespace vaiod {

// The parts on one track, and their fates. It has no clock, timer or channel: it is told the time
// and the position, which is a count that does not wrap.
class Belt {
public:
    struct Counts {
        uint32_t parts = 0;
        uint32_t passed = 0;
        uint32_t failed = 0;
        uint32_t unjudged = 0;
        uint32_t missed = 0;
    };
    // An output to pulse now. finish() must follow.
    struct Shot {
        uint32_t channel;
        uint64_t serial; // of its part; 0 for those past the limit
        Time due;
    };

    // For the parts that start from now on.
    void configure(std::vector<StationConfig> stations, Duration verdict_within);

    // Returns the part's number, or nothing if too many are in flight.
    std::optional<uint32_t> start(Time time, std::optional<int64_t> position);
    // With no number, the oldest part that waits for a verdict. An error changes nothing.
    Error judge(std::optional<uint32_t> number, bool passes, Time time);
    std::optional<Shot> take_due(Time time, int64_t position);
    void finish(const Shot& shot, bool was_taken);
    void lose_position();
    void add_unseen(uint32_t parts) { counts_.missed += parts; }

    // From when, or where, take_due() has work.
    Time next_time() const;
    int64_t next_position() const { return next_mark(by_distance); }
    const Counts& counts() const { return counts_; }
    size_t size() const { return parts_.size(); }

private:
    // What is waited for is a mark on one of these: nanoseconds, or encoder counts.
    enum Axis : uint8_t { by_time, by_distance };
    enum class Verdict : uint8_t { open, passed, failed, unjudged };

    struct Part {
        Time closes = never;  // to verdicts
        uint32_t pending = 0; // stations that it has yet to pass
        Verdict verdict = Verdict::open;
        bool is_missed = false;
        bool is_lost = false; // it has no station left that would close it
    };
    struct Arrival {
        int64_t mark;
        uint64_t serial;
        uint32_t channel;
        When when;

        auto operator<=>(const Arrival&) const = default;
    };
    // Keeps a reject gate on while parts pass that there was no room for.
    struct Sweep {
        Axis axis;
        int64_t next;
        int64_t last;
        int64_t step;
    };

    static uint32_t number_of(uint64_t serial) { return (serial - 1) % last_part_number + 1; }
    static std::optional<std::pair<Axis, int64_t>> mark_of(const StationConfig& station, Time time,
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

    std::vector<StationConfig> stations_;
    Duration verdict_within_{};

    std::deque<Part> parts_;
    uint64_t first_ = 1;       // the serial of the front
    uint64_t oldest_open_ = 1; // or end()
    std::array<std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>>, 2> arrivals_;
    std::vector<Arrival> batch_; // during collect()
    std::deque<Shot> due_;
    std::map<uint32_t, Sweep> sweeps_; // by channel
    Counts counts_;
};

} // namespace vaiod
