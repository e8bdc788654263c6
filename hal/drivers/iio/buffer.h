#pragma once

#include <map>

#include "hal/io/loop.h"
#include "hal/io/sysfs.h"
#include "proto/iio/record.h"

namespace vaiod {

struct IioBufferSettings {
    std::string chip;
    std::string trigger;               // empty: a timer of our own, if the chip needs one
    std::optional<unsigned> frequency; // in Hz
    unsigned watermark = 1;
};

// The kernel's buffer of one IIO device. start() and the destructor block. The destructor disables
// the buffer and takes the trigger off, also after a start() that failed.
class IioBuffer : Pinned {
public:
    static constexpr unsigned length = 4096;           // in records
    static constexpr unsigned default_frequency = 100; // of our own timer

    ~IioBuffer();

    // Call it once. If the chip cannot capture all the inputs at once, the first ones win.
    Error start(const IioBufferSettings& settings, const std::vector<std::string>& stems);

    int fd() const { return node_.get(); } // non-blocking
    bool has_lost_trigger() const { return trigger_presence_ && trigger_presence_.is_gone(); }

    std::map<std::string, Result<iio::Field>> fields; // by stem, for each that start() was given
    std::optional<iio::Field> timestamp;              // of the monotonic clock
    size_t record_size = 0;

private:
    Error open(const std::string& chip);
    Error set_trigger(const IioBufferSettings& settings);
    Error make_timer(const std::string& name);
    Error enable(const std::vector<std::string>& stems);
    Result<iio::Field> select(const std::string& stem) const;
    void lay_out();
    Error set(std::string_view file, std::string_view text) const;

    std::string folder_;
    Fd node_; // has one opener, so it is also the lock on the settings and on the timer
    std::string timer_;
    std::optional<std::string> former_trigger_;
    Attribute trigger_presence_;
};

} // namespace vaiod
