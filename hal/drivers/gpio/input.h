#pragma once

#include <list>

#include "hal/drivers/gpio/levels.h"
#include "hal/drivers/gpio/lines.h"

namespace vaiod::gpio {

// Follows its lines by their edges, or by polling where they have no interrupt. Either way every
// change passes through Levels and ends in changed(), but for a counter that gets one edge alone.
class Input final : public Lines {
public:
    using Lines::Lines;

    void start() override;
    bool refresh(); // as Device::refresh()
    void watch();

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
    bool can_recount() const;
    bool needs_the_past() const;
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

    std::optional<Levels> levels_; // while the lines are in service
    std::list<Poll> polls_;        // none if they are polled
    Edges edges_;                  // kept for its memory
    bool reading_ = false;
    bool has_one_edge_ = false; // the kernel reports only the edge that counts
    Raw reported_ = 0;          // of a counter
    Time quiet_until_;          // for the log
    Timer poll_timer_{[this] { read(); }};
    Timer settle_timer_{[this] { settle(); }};
};

} // namespace vaiod::gpio
