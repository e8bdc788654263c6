#pragma once

#include "server/table/output.h"

namespace vaiod {

// A Shutoff takes outputs out of service. It makes them safe, and waits for each device as long as
// it makes progress. It names in the log each output that it gives up.
class Shutoff : Pinned {
public:
    // After a crash, any output may be on. Otherwise one that was never switched on gets one try.
    enum class Reason { reload, stop, crash };

    // `done` is told whether all are safe. It is called from the loop, and may destroy this.
    Shutoff(const std::vector<Output*>& outputs, Reason reason, std::function<void(bool)> done);

private:
    struct Pending {
        Output* output;
        unsigned furthest = 0; // This is the most that Device::progress() has reported.
        bool was_refused = false;
    };

    void shut_off_more();
    void check();
    static bool has_advanced(Pending& entry);
    bool is_hopeless(const Output& output, Time time) const;
    void name_in_log(const Output& output) const;

    std::vector<Output*> outputs_;
    std::vector<Pending> pending_;
    std::vector<const Output*> given_up_;
    std::map<const Device*, Time> progress_; // Each device last made progress at this time.
    Reason reason_;
    std::function<void(bool)> done_;
    Duration limit_;
    Time started_ = now();
    Task more_{[this] { shut_off_more(); }, Task::Pace::sliced};
    Timer timer_{[this] { check(); }};
};

} // namespace vaiod
