#pragma once

#include <variant>

#include "hal/drivers/gpio/kernel.h"

namespace vaiod::gpio {

// A line as the file gives it: by offset or by name.
using LineId = std::variant<unsigned, std::string>;

std::string to_string(const LineId& line);

// A chip that is present.
struct FoundChip {
    std::unique_ptr<Chip> handle;
    std::string path;   // "/dev/gpiochip2"
    std::string parent; // its device's folder in /sys
    bool slow = false;  // it is behind a bus, so a call to it blocks

    std::string title() const; // "gpiochip2 (pca9555)"
    bool is_gone() const { return !handle->line(0); }
};

// Where the lines of one channel are.
struct Place {
    std::shared_ptr<FoundChip> chip;
    std::vector<unsigned> offsets;

    std::string title() const; // "line 17 (GPIO17) of gpiochip0 (pinctrl-bcm2711)"
    // "Could not ACTION these lines: REASON; ADVICE"
    Error failure(int code, std::string_view action) const;
};

// The chips that a device may use, as they are at this moment.
class Chips {
public:
    // `wanted` is a label, a parent device or a path. Empty, it stands for all chips.
    static Result<Chips> find(const std::string& wanted);

    Result<Place> locate(const std::vector<LineId>& lines);
    std::string titles() const;
    const auto& all() const { return chips_; }

private:
    struct NamedLine {
        std::string name;
        std::shared_ptr<FoundChip> chip;
        unsigned offset;
    };

    Result<NamedLine> locate(const LineId& line);
    void read_names();

    std::vector<std::shared_ptr<FoundChip>> chips_;
    std::vector<NamedLine> names_;
    Error closed_; // why a chip could not be opened, which may be the one that is missed
};

} // namespace vaiod::gpio
