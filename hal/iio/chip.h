#pragma once

#include "hal/io/sysfs.h"
#include "hal/master.h"

namespace vaiod {

struct IioPoint : Point {
    std::string stem;       // of its files: "in_voltage0"
    bool processed = false; // STEM_input is wanted even if there is a STEM_raw
    bool buffered = false;  // an input that an IioCapture serves
};

// One of /sys/bus/iio/devices, read and written a value at a time.
class IioChip : public Slave {
public:
    static constexpr std::string_view subsystem = "iio";

    explicit IioChip(std::string name) : name_(std::move(name)) {}

    Error set_up(Visit& visit) override;
    Error poll(Visit& visit) override;
    Error write(Visit& visit) override;

private:
    Error check() const;
    Error open(Visit::Item& item, Attribute& file) const;
    template <class Access>
    Error persist(Access access) const;
    Error stop_buffer() const;

    std::string name_;
    std::string folder_;
    Attribute presence_;
    std::map<std::shared_ptr<Point>, Attribute> files_;
};

} // namespace vaiod
