#pragma once

#include "hal/bus/bus.h"
#include "hal/io/hotplug.h"
#include "hal/io/sysfs.h"

namespace vaiod {

// A SysfsChip is a chip in sysfs, which may come and go. It keeps one `Held` for each of its
// points.
template <class Held>
class SysfsChip : public Slave {
public:
    SysfsChip(Master& master, std::string name) : master_(master), name_(std::move(name)) {}

protected:
    // Begins a set-up: finds the chip if need be, and lets go of the points that have left.
    // `presence` is a file that every such chip has.
    Error attach(Batch& batch, const DeviceClass& kind, const char* presence) {
        if (batch.anew) {
            held_.clear();
            const Result<std::string> folder = find_device(kind, name_);
            if (!folder)
                return folder.error();
            folder_ = *folder;
            if (Error error = presence_.open(folder_ + presence))
                return error;
            batch.details.emplace_back("path", folder_);
        }
        decltype(held_) staying;
        for (const Batch::Item& item : batch.items)
            staying.insert(held_.extract(item.point));
        held_ = std::move(staying);
        return check();
    }

    // Returns an error if the chip has been removed.
    virtual Error check() const {
        if (presence_.is_gone())
            return failure("Could not reach {}: it was removed", folder_).as(Trouble::restarted);
        return {};
    }

    // Returns the outcome of an access. If the access failed because the chip has gone, it returns
    // that error instead.
    Error blame(const Error& outcome) const {
        const Error loss = outcome ? check() : Error{};
        return loss ? loss : outcome;
    }

    Master& master_;
    std::string folder_;
    Attribute presence_;
    std::map<std::shared_ptr<Point>, Held> held_;

private:
    std::string name_;
};

// A SysfsBus is a device that is one chip in sysfs. `Chip` is its only Slave, and is made from the
// name that the file gives. The chip is checked whenever the kernel announces a change in
// `Chip::subsystem`.
template <class Chip>
class SysfsBus : public Bus {
protected:
    SysfsBus(std::string name, const Key& chip)
        : Bus(std::move(name)), chip_(chip.text().value_or("")) {}

    const std::string& chip() const { return chip_; }

private:
    std::unique_ptr<Master> make_master() override {
        hotplug_.emplace(Chip::subsystem, [this] { check(); });
        return std::make_unique<Master>();
    }

    std::unique_ptr<Slave> make_slave(Master& master, SlaveId /*id*/) override {
        return std::make_unique<Chip>(master, chip_);
    }

    std::string chip_;
    std::optional<Hotplug> hotplug_;
};

} // namespace vaiod
