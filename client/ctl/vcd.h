#pragma once

#include <map>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"

namespace vaiod::ctl {

// A Vcd prints a value change dump. Each bit is a wire of its own, since sigrok reads no vectors.
class Vcd {
public:
    Vcd(const std::vector<Entry>& inputs, Time start);

    // Prints a channel's new value. An empty `value` is shown as unknown.
    void change(uint32_t channel, std::optional<uint32_t> value, Time time);
    std::optional<uint32_t> value(uint32_t channel) const {
        return signals_.contains(channel) ? signals_.at(channel).value : std::nullopt;
    }
    // Moves the dump's time forward to `time`. An earlier time is ignored.
    void advance(Time time);

private:
    struct Signal {
        unsigned bits;
        std::optional<uint32_t> value;
    };

    std::map<uint32_t, Signal> signals_;
    Time start_;
    int64_t microseconds_ = 0;
};

} // namespace vaiod::ctl
