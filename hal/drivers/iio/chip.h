#pragma once

#include "hal/bus/sysfs_bus.h"

namespace vaiod {

constexpr DeviceClass iio_devices{"/sys/bus/iio/devices/iio:device", "IIO device"};

// Returns the error for a device file that is busy, since it can be open only once.
Error captured_already(const std::string& node);

struct IioPoint : Point {
    // The names of the channel's files start with the stem, such as "in_voltage0".
    std::string stem;
    // True if the file STEM_input is to be read, even where there is a STEM_raw.
    bool processed = false;
    // True for an input that an IioCapture serves.
    bool buffered = false;
};

// Returns the lines for the keys `range` and `resolution` with which a channel loses nothing of
// what it can read. The list is empty if the defaults will do.
std::vector<std::string> fitting_keys(const std::string& folder, const std::string& stem, bool raw);

// An IioChip is a device in /sys/bus/iio/devices that is read and written one value at a time.
class IioChip : public SysfsChip<Attribute> {
public:
    static constexpr std::string_view subsystem = "iio";

    using SysfsChip::SysfsChip;

    Error set_up(Batch& batch) override;
    Error poll(Batch& batch) override;
    Error write(Batch& batch) override;

private:
    Error open(Batch::Item& item, Attribute& file) const;
    template <class Access>
    Error with_retries(Access access) const;
    Error stop_buffer() const;
};

} // namespace vaiod
