#pragma once

#include "server/table/channel.h"

namespace vaiod {

// Decides which of a point's readings are events, and hands them to those who monitor it.
class Input final : public Channel {
public:
    using Channel::Channel;

    // Events are changes from value(), so refresh() that first.
    void monitor();
    void ignore();

    // Takes over the monitors of the input that it replaces. If there are any, it returns true, and
    // update_watch() must follow once the point is assigned.
    bool inherit(Input& old);
    void update_watch();
    void abandon() override;

private:
    bool fetch() override;
    void became_ready() override;
    void became_faulty() override;
    void sampled(const Sample& sample) override;

    void answer_readers();
    bool is_event(uint32_t value);
    void subscribers_changed() override { update_watch(); }

    std::optional<uint32_t> baseline_; // what changes are measured from; it outlasts a fault
    bool baseline_is_foreign_ = false; // it is from before a reload changed the input's meaning
    Time asked_;                       // for the last reading
    uint32_t monitors_ = 0;
};

} // namespace vaiod
