#pragma once

#include "hal/bus.h"
#include "hal/io/hotplug.h"

namespace vaiod {

// A device that is one chip in sysfs. `Chip` is its only Slave, made from the name that the file
// gives it, and is checked on whenever the kernel announces a change in `Chip::subsystem`.
template <class Chip>
class SysfsBus : public Bus {
protected:
    SysfsBus(std::string name, const Key& chip)
        : Bus(std::move(name)), chip_(chip.text().value_or("")) {}

    const std::string& chip() const { return chip_; }

private:
    struct ChipMaster : Master {
        explicit ChipMaster(std::string name) : chip(std::move(name)) {}
        std::unique_ptr<Slave> make_slave(SlaveId /*id*/) override {
            return std::make_unique<Chip>(chip);
        }

        std::string chip;
    };

    std::unique_ptr<Master> make_master() override {
        hotplug_.emplace(Chip::subsystem, [this] { check(); });
        return std::make_unique<ChipMaster>(chip_);
    }

    std::string chip_;
    std::optional<Hotplug> hotplug_;
};

} // namespace vaiod
