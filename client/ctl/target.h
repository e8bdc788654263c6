#pragma once

#include "hal/device/device.h"
#include "hal/device/scan.h"

namespace vaiod::ctl {

// A Target is hardware that the command line names as "DRIVER KEY=VALUE...", with the keys of a
// [device].
class Target : Pinned {
public:
    explicit Target(const std::vector<std::string>& words);

    // Returns the keys as lines of TOML.
    const ScanReport::Lines& lines() const { return lines_; }

    // Lets the driver read the keys, and returns the work that it would do. Throws a Failure at a
    // mistake.
    template <class Work>
    Work read(Work (*Driver::*reader)(Keys&), std::string_view verb) {
        std::string choices;
        for (const Driver* driver : drivers()) {
            if (!(driver->*reader))
                continue;
            if (driver->name == driver_name_) {
                Work work = (driver->*reader)(keys_);
                finish();
                return work;
            }
            choices.append(choices.empty() ? "" : ", ").append(driver->name);
        }
        refuse(verb, choices);
    }

private:
    [[noreturn]] void refuse(std::string_view verb, std::string_view choices) const;
    void add(const std::string& word);
    void finish();

    std::string driver_name_;
    Source source_;
    Keys keys_{source_, "the command", 0};
    ScanReport::Lines lines_;
};

} // namespace vaiod::ctl
