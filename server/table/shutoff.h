#pragma once

#include "server/table/output.h"

namespace vaiod {

// Takes outputs out of service: makes them safe, and waits for each device as long as it makes
// progress. It names in the log each output that it gives up.
class Shutoff : Pinned {
public:
    enum class Reason {
        leaving, // a stop or a reload: an output that was never switched on gets one try
        crash,   // --safe: any output may be on
    };

    // `done` is told whether all are safe. It is called from the loop, and may destroy this.
    Shutoff(const std::vector<Output*>& outputs, Reason reason, std::function<void(bool)> done);

private:
    struct Pending {
        Output* output;
        unsigned furthest = 0; // of Device::progress()
        bool was_refused = false;
    };

    void check();
    static bool has_advanced(Pending& entry);
    bool is_hopeless(const Output& output, Time time) const;
    void name_in_log(const Output& output) const;

    std::vector<Pending> pending_;
    std::vector<const Output*> given_up_;
    std::map<const Device*, Time> progress_; // when each last made some
    Reason reason_;
    std::function<void(bool)> done_;
    Duration limit_;
    Time started_ = now();
    Timer timer_{[this] { check(); }};
};

} // namespace vaiod
