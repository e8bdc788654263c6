#pragma once

#include <chrono>
#include <string>

namespace vaiod {

using namespace std::chrono_literals;

// The clock is CLOCK_MONOTONIC, which the kernel also uses for its GPIO time stamps.
using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Duration = Clock::duration;

constexpr Time never = Time::max();

// An Interval is the time in which something has happened whose exact moment is not known.
struct Interval {
    Time earliest;
    Time latest;
};

inline Time now() {
    return Clock::now();
}

inline timespec to_timespec(Duration duration) {
    timespec result{};
    result.tv_sec = static_cast<decltype(result.tv_sec)>(duration / 1s);
    result.tv_nsec = static_cast<decltype(result.tv_nsec)>((duration % 1s).count());
    return result;
}

// Spells a duration as the configuration file does, such as "150ms".
inline std::string to_string(Duration duration) {
    if (duration % 1s == 0s)
        return std::to_string(duration / 1s) + "s";
    if (duration % 1ms == 0s)
        return std::to_string(duration / 1ms) + "ms";
    return std::to_string(duration / 1us) + "us";
}

} // namespace vaiod
