#include "hal/drivers/gpio/scan.h"

#include <algorithm>

#include "hal/drivers/gpio/chips.h"
#include "hal/drivers/gpio/names.h"
#include "hal/io/sysfs.h"

namespace vaiod::gpio {
namespace {

// Returns the chip's name that is most likely to outlast an update. On a BeagleBone that is not the
// label, which follows the probe order.
std::string name_of(const FoundChip& chip) {
    const std::string parent = base_name(chip.parent);
    const bool is_numbered = chip.handle->label.starts_with("gpio-");
    for (const std::string& name : {is_numbered ? parent : chip.handle->label, parent})
        if (!name.empty() && Chips::find(name))
            return name;
    return chip.path;
}

} // namespace

Error scan(ScanReport& report) {
    report.progress("Looking for GPIO chips");
    Result<Chips> chips = Chips::find("");
    if (!chips)
        return chips.error();
    for (const auto& chip : chips->all()) {
        const std::string name = name_of(*chip);
        report.device(name, "gpio", {ScanReport::quote("chip", name)});
        std::vector<LineInfo> lines;
        for (unsigned offset = 0; offset < chip->handle->size; ++offset)
            lines.push_back(chip->handle->line(offset).value_or(LineInfo{}));

        for (unsigned offset = 0; offset < lines.size(); ++offset) {
            const LineInfo& line = lines[offset];
            const bool has_name =
                !line.name.empty() && std::ranges::count(lines, line.name, &LineInfo::name) == 1;
            const std::string key =
                has_name ? ScanReport::quote("line", line.name) : fmt::format("line = {}", offset);
            const std::string_view use = board_use(chip->handle->label, offset, line.name);
            const std::string mark = use.empty() ? "" : fmt::format(" # may belong to {}", use);
            // Requesting a line can take its pin from a UART or a bus, so the user must choose.
            if (line.holder.empty())
                report.suggestion(has_name ? line.name : fmt::format("line{}", offset),
                                  {key + mark, R"(direction = "input")"});
            else
                report.comment(fmt::format("{} is held by {}", key, line.holder));
        }
    }
    return {};
}

} // namespace vaiod::gpio
