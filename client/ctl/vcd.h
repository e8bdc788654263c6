#pragma once

#include <map>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"

namespace vaiod::ctl {

// Prints a value change dump. Each bit is a wire of its own, since sigrok reads no vectors.
class Vcd {
public:
    Vcd(const std::vector<Entry>& inputs, Time start);

    // Nothing stands for an unknown value.
    void change(uint32_t channel, std::optional<uint32_t> value, Time time);
    std::optional<uint32_t> value(uint32_t channel) const {
        return signals_.contains(channel) ? signals_.at(channel).value : std::nullopt;
    }
    void advance(Time time); // never backwards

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
