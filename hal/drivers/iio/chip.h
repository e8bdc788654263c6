#pragma once

#include "hal/bus/sysfs_bus.h"

namespace vaiod {

constexpr DeviceClass iio_devices{"/sys/bus/iio/devices/iio:device", "IIO device"};

// Why a device's node in /dev, which has one opener at a time, is busy.
Error captured_already(const std::string& node);

struct IioPoint : Point {
    std::string stem;       // of its files: "in_voltage0"
    bool processed = false; // STEM_input is wanted even if there is a STEM_raw
    bool buffered = false;  // an input that an IioCapture serves
};

// The lines for `range` and `resolution` that keep all that a channel can read, if it needs any.
std::vector<std::string> fitting_keys(const std::string& folder, const std::string& stem, bool raw);

// One of /sys/bus/iio/devices, read and written a value at a time.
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
    Error persist(Access access) const;
    Error stop_buffer() const;
};

} // namespace vaiod
