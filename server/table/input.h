#pragma once

#include "server/table/channel.h"

namespace vaiod {

// An Input publishes its point's readings, and has it watched while anybody wants them.
class Input final : public Channel {
public:
    using Channel::Channel;

    // These count the clients that monitor it. Their events are changes from value(), so refresh()
    // that first.
    void monitor();
    void ignore();
    void set_needed(bool is_needed) override;

    // Takes over the monitors of the input that it replaces. If there are any, it returns true, and
    // update_watch() must follow once the point is assigned.
    bool inherit(Input& old);
    void update_watch();
    void reconfigure(ChannelConfig config) override;
    void abandon() override;
    bool is_monitored() const override { return monitors_ > 0; }

private:
    bool fetch() override;
    void became_ready() override;
    void became_faulty() override;
    void sampled(const Sample& sample) override;
    void overlooked(Interval gap) override;

    void answer_readers();
    void plan_expiry(Time since);
    void expire();
    void note_age(Time time);
    bool passes_filter(uint32_t value);

    std::optional<uint32_t> baseline_; // Changes are measured from this. It outlasts a fault.
    bool is_baseline_foreign_ = false; // A reload has changed the input's meaning since.
    bool is_needed_ = false;
    uint32_t monitors_ = 0;
    Time asked_; // The request for the last reading left then.
    // These two are for a polled input whose reading must not get too old.
    Time aged_since_;
    std::unique_ptr<Timer> expiry_;
};

} // namespace vaiod
