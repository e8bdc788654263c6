#include "client/ctl/vcd.h"

#include <algorithm>
#include <bit>

#include <fmt/core.h>

namespace vaiod::ctl {

Vcd::Vcd(const std::vector<Entry>& inputs, Time start) : start_(start) {
    fmt::print("$timescale 1 us $end\n$scope module vaio $end\n");
    for (const Entry& input : inputs) {
        const unsigned bits = std::bit_width(input.max);
        if (!signals_.try_emplace(input.number, Signal{bits}).second)
            continue;
        std::string name = input.name.empty() ? "channel" + input.label() : input.name;
        std::replace_if(
            name.begin(), name.end(), [](unsigned char letter) { return !std::isalnum(letter); },
            '_');
        for (unsigned bit = bits; bit-- > 0;)
            fmt::print("$var wire 1 c{}_{} {}{} $end\n", input.number, bit, name,
                       bits == 1 ? "" : fmt::format("[{}]", bit));
    }
    fmt::print("$upscope $end\n$enddefinitions $end\n#0\n");
}

void Vcd::advance(Time time) {
    const int64_t microseconds = (time - start_) / 1us;
    if (microseconds > microseconds_)
        fmt::print("#{}\n", microseconds_ = microseconds);
}

void Vcd::change(uint32_t channel, std::optional<uint32_t> value, Time time) {
    const auto found = signals_.find(channel);
    if (found == signals_.end())
        return;
    Signal& signal = found->second;
    // An input with `edge` reports only one of its two edges, so the other is made up just before
    // it.
    if (signal.bits == 1 && value && value == signal.value) {
        change(channel, !*value, time - 1us);
        advance(start_ + (microseconds_ + 1) * 1us);
    }
    advance(time);
    const uint32_t changed = value && signal.value ? *value ^ *signal.value : UINT32_MAX;
    for (unsigned bit = 0; bit < signal.bits; ++bit)
        if (changed >> bit & 1)
            fmt::print("{}c{}_{}\n", !value ? 'x' : *value >> bit & 1 ? '1' : '0', channel, bit);
    signal.value = value;
}

} // namespace vaiod::ctl
