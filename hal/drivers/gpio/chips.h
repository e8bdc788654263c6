#pragma once

#include <variant>

#include "hal/drivers/gpio/kernel.h"

namespace vaiod::gpio {

// A LineId names a line as the file does, by its offset or by its name.
using LineId = std::variant<unsigned, std::string>;

std::string to_string(const LineId& line);

// A FoundChip is a chip that was present when Chips::find() looked.
struct FoundChip {
    std::unique_ptr<Chip> handle;
    // The path is the chip's device file, such as "/dev/gpiochip2".
    std::string path;
    // This is the folder in /sys of the device that the chip belongs to.
    std::string parent;
    // True if the chip is behind a bus, so that a call to it blocks.
    bool slow = false;

    // Returns a text such as "gpiochip2 (pca9555)".
    std::string title() const;
    bool is_gone() const { return !handle->line(0); }
};

// A Place says where the lines of one channel are.
struct Place {
    std::shared_ptr<FoundChip> chip;
    std::vector<unsigned> offsets;

    // Returns a text such as "line 17 (GPIO17) of gpiochip0 (pinctrl-bcm2711)".
    std::string title() const;
    // Returns the error "Could not ACTION these lines: REASON; ADVICE" for the errno `code`.
    Error failure(int code, std::string_view action) const;
};

// Chips is a snapshot of the chips that a device may use.
class Chips {
public:
    // Finds the chip with this label, parent device or path. An empty `wanted` finds all chips.
    static Result<Chips> find(const std::string& wanted);

    // Finds the lines, which must all be on one chip.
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
    // This says why a chip could not be opened. A line that is not found may be on that chip.
    Error open_error_;
};

} // namespace vaiod::gpio
