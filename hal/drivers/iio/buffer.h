#pragma once

#include <map>

#include "hal/io/loop.h"
#include "hal/io/sysfs.h"
#include "proto/iio/record.h"

namespace vaiod {

struct IioBufferSettings {
    std::string chip;
    // If this is empty and the chip needs a trigger, vaiod makes a timer.
    std::string trigger;
    // The sampling frequency is in Hz.
    std::optional<unsigned> frequency;
    unsigned watermark = 1;
};

// An IioBuffer sets up and owns the kernel's buffer of one IIO device. start() and the destructor
// block. The destructor disables the buffer and removes the trigger, also after a start() that
// failed.
class IioBuffer : Pinned {
public:
    // The buffer holds this many records.
    static constexpr unsigned length = 4096;
    // A timer that vaiod makes has this frequency in Hz, unless the settings give one.
    static constexpr unsigned default_frequency = 100;

    ~IioBuffer();

    // Sets the buffer up for the inputs with these stems, and enables it. Call it only once. If the
    // chip cannot capture all the inputs together, it captures the first ones.
    Error start(const IioBufferSettings& settings, const std::vector<std::string>& stems);

    // Returns the non-blocking descriptor from which the records are read.
    int fd() const { return device_file_.get(); }
    bool has_lost_trigger() const { return trigger_presence_ && trigger_presence_.is_gone(); }

    // For each stem that start() was given, this is its place in a record, or why it has none.
    std::map<std::string, Result<iio::Field>> fields;
    // This is the place of the time stamp, if the chip can give one from the monotonic clock.
    std::optional<iio::Field> timestamp;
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
    // The device file can be open only once, so it is also the lock on the settings and the timer.
    Fd device_file_;
    std::string timer_;
    std::optional<std::string> former_trigger_;
    Attribute trigger_presence_;
};

} // namespace vaiod
