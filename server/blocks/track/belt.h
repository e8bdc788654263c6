#pragma once

#include <deque>
#include <map>
#include <memory>
#include <queue>

#include "hal/io/error.h"
#include "server/blocks/track/layout.h"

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
    // A part passed the trigger somewhere between these two marks. It is timed from the latest.
    struct Span {
        int64_t earliest;
        int64_t latest;
    };
    // A Shot says that a part has reached an actuator. finish() must follow.
    struct Shot {
        uint32_t lane;
        Axis axis;
        bool fires;      // If this is false, the actuator must leave the part alone.
        uint64_t serial; // This identifies its part. It is 0 for parts that there was no room for.
        int64_t mark;    // The part reached the actuator there.
        Time earliest_due;
        Duration pulse;
        Doubt doubt;
    };

    // These settings apply to the parts that start from now on. The `channel` of each actuator must
    // be its lane.
    void configure(const std::vector<Actuator>& actuators, Duration verdict_within,
                   bool takes_verdicts = true);
    // A part's serial counts all parts, and its number follows from that. The serial can be set
    // only before the first part.
    uint64_t next_serial() const { return first_ + parts_.size(); }
    void set_next_serial(uint64_t serial) { first_ = oldest_open_ = first_unplaced_ = serial; }

    // Returns the part's number, or nothing if too many are in flight. place_next() must follow for
    // a part with a number. `position` is where the belt is about now, if that is known.
    std::optional<uint32_t> start(Interval time, std::optional<int64_t> position);
    // Returns when the oldest part without a place passed the trigger, if there is such a part.
    std::optional<Interval> unplaced() const;
    // Gives that part its place on the belt, or says that nobody knows it.
    void place_next(std::optional<Span> position, Doubt doubt = {});
    void lose_position();
    void add_unseen(uint32_t parts) { counts_.missed += parts; }

    // With no number, this judges the oldest part that waits for a verdict. An error changes
    // nothing.
    Error judge(std::optional<uint32_t> number, bool passes, Time time);

    // Returns the mark from which step() has work on this axis.
    int64_t next_mark(Axis axis) const;
    // Moves one part on, which takes a short time. The belt must have reached next_mark().
    std::optional<Shot> step(Axis axis, int64_t reached, Time time);
    // Returns the last mark at which no other part can be nearer to the shot's actuator than its
    // own.
    int64_t last_mark_for(const Shot& shot) const;
    void finish(const Shot& shot, bool went_well);
    // Closes the parts whose time for a verdict is up, and forgets those that are done.
    void tidy(Time time = {});

    // Returns when step() or tidy() has work next.
    Time next_time() const;
    const Counts& counts() const { return counts_; }
    size_t size() const { return parts_.size(); }

private:
    enum class Verdict : uint8_t { open, passed, failed, unjudged };
    // This maps the latest position of each placed part to its earliest.
    using Places = std::multimap<int64_t, int64_t>;

    struct Part {
        std::shared_ptr<const Layout> layout;
        std::array<Span, 2> start{};
        std::array<uint32_t, 2> next_stop{};
        std::optional<Places::iterator> place;
        Doubt doubt;
        Time closes = never;  // It takes no verdict from this time on.
        uint32_t pending = 0; // This counts its unfinished axes and shots.
        Verdict verdict = Verdict::open;
        bool is_missed = false;
        bool is_lost = false; // It has no actuator left that would end its time for a verdict.
    };
    struct Arrival {
        int64_t mark;
        uint64_t serial;

        auto operator<=>(const Arrival&) const = default;
    };
    // A Sweep keeps a reject gate on while parts pass that there was no room for.
    struct Sweep {
        int64_t next;
        int64_t last;
        int64_t step;
    };

    static uint32_t number_of(uint64_t serial) { return (serial - 1) % last_part_number + 1; }
    Part& at(uint64_t serial) { return parts_[serial - first_]; }
    bool is_first_done() const { return first_ < oldest_open_ && parts_.front().pending == 0; }
    void overflow(Time time, std::optional<int64_t> position);
    Shot sweep(Axis axis, int64_t reached, Time time);
    void queue_next_stop(uint64_t serial, Axis axis);
    int64_t halfway_to_next(const Part& part) const;
    void decide(uint64_t serial);
    void lose(uint64_t serial);
    void close(Part& part);
    void miss(Part& part);

    std::shared_ptr<const Layout> layout_ = std::make_shared<Layout>(std::vector<Actuator>());
    Duration verdict_within_{};
    bool takes_verdicts_ = true;

    std::deque<Part> parts_;
    // These are serials. The middle two are next_serial() if there is no such part.
    uint64_t first_ = 1;
    uint64_t oldest_open_ = 1;
    uint64_t first_unplaced_ = 1;
    uint64_t last_lost_ = 0;
    Places places_;
    // Each part has one arrival on each axis at most, at the next stop that it will meet.
    std::array<std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>>, 2> arrivals_;
    std::array<std::map<uint32_t, Sweep>, 2> sweeps_; // The key is the lane.
    Counts counts_;
};

} // namespace vaiod::track
