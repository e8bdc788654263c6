#pragma once

#include <list>

#include "hal/drivers/gpio/levels.h"
#include "hal/drivers/gpio/lines.h"

namespace vaiod::gpio {

// An Input follows its lines by their edges, or by polling where they have no interrupt. Either way
// every change passes through Levels and ends in changed(). The exception is a counter for which
// the kernel reports only one kind of edge.
class Input final : public Lines {
public:
    using Lines::Lines;

    void start() override;
    // These two do what Device::refresh() and Device::watch() promise.
    bool refresh();
    void watch();
    // Returns true if the lines are in service, and are polled through the worker.
    bool is_polled_slowly() const { return levels_ && edge_polls_.empty() && place_.chip->slow; }

private:
    struct Reading {
        int error;
        Bits levels;
        Interval taken;
    };
    static Reading take_reading(Request& request);

    void begin(const Settings& granted, const Reading& first);
    void changed(Bits levels, Interval when);
    void report_count(Interval when);
    Raw value() const;
    bool can_correct_count() const;
    bool depends_on_history() const;
    void doubt_count(std::string_view why);
    void read();
    void read_edges();
    void count_edges();
    void follow_edges();
    void note_overflow();
    void settle();
    void plan_poll();
    void watch_edges(bool on);
    void stop(int code, std::string_view action);

    // This is set while the lines are in service.
    std::optional<Levels> levels_;
    // These wait for the kernel's edges. The list is empty if the lines are polled.
    std::list<Poll> edge_polls_;
    // This is a member only so that its memory is used again.
    Edges edges_;
    bool is_reading_ = false;
    // True if the kernel reports only the kind of edge that is counted.
    bool has_one_edge_ = false;
    // This is the count that was reported last.
    Raw reported_ = 0;
    // A doubtful count is not logged again before this time.
    Time next_log_at_;
    Timer poll_timer_{[this] { read(); }};
    Timer settle_timer_{[this] { settle(); }};
};

} // namespace vaiod::gpio
