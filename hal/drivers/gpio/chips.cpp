#include "hal/drivers/gpio/chips.h"

#include <algorithm>

#include "hal/device/keys.h"
#include "hal/drivers/gpio/names.h"
#include "hal/io/sysfs.h"

namespace vaiod::gpio {
namespace {

// The kernel does not tell which chips sleep, but those that take long hang on one of these buses.
bool is_behind_bus(std::string device) {
    constexpr std::string_view buses[] = {"greybus", "hid",  "i2c", "i3c",  "mdio_bus", "sdio",
                                          "serial",  "siox", "spi", "spmi", "usb",      "w1"};
    for (; !device.empty(); device = parent_folder(device))
        if (std::ranges::count(buses, base_name(real_path(device + "/subsystem"))))
            return true;
    return false;
}

bool matches(const FoundChip& chip, const std::string& wanted) {
    if (wanted.starts_with('/')) {
        const std::string path = real_path(wanted);
        return !path.empty() && (path == chip.path || path == chip.parent ||
                                 path == chip.parent + '/' + base_name(chip.path));
    }
    // A device-tree device such as "44e07000.gpio" also goes by its address alone.
    const std::string parent = base_name(chip.parent);
    return wanted == chip.handle->label || wanted == parent || wanted + ".gpio" == parent ||
           real_path("/dev/" + wanted) == chip.path;
}

Error explain_open_failure(const Error& error) {
    if (error.code == EACCES)
        return error.advise("add the user to the group of that file, which is usually "
                            "gpio, or give it access with a udev rule");
    if (error.code == EPERM)
        return error.advise("allow the device in the service (DeviceAllow=char-gpiochip) or in "
                            "the container");
    return error;
}

} // namespace

std::string to_string(const LineId& line) {
    const auto* name = std::get_if<std::string>(&line);
    return name ? '"' + *name + '"' : std::to_string(std::get<unsigned>(line));
}

std::string FoundChip::title() const {
    return fmt::format("{} ({})", base_name(path), handle->label);
}

std::string Place::title() const {
    std::string list;
    for (unsigned offset : offsets) {
        list += (list.empty() ? "" : ", ") + std::to_string(offset);
        if (const auto info = chip->handle->line(offset); info && !info->name.empty())
            list += " (" + info->name + ')';
    }
    return fmt::format("line{} {} of {}", offsets.size() > 1 ? "s" : "", list, chip->title());
}

Error Place::failure(int code, std::string_view action) const {
    Error error = code_failure(code, fmt::format("{} {}", action, title()));
    if (code != EBUSY)
        return error;
    for (unsigned offset : offsets) {
        const std::string holder = chip->handle->line(offset).value_or(LineInfo{}).holder;
        if (holder.empty())
            continue;
        const char* remedy = holder == consumer  ? "another channel or another vaiod has it"
                             : holder == "sysfs" ? "unexport it in /sys/class/gpio"
                                                 : "stop that program or remove that driver";
        return error.advise(fmt::format("line {} is held by \"{}\": {}", offset, holder, remedy));
    }
    return error.advise("the pin may be set to another function in the device tree");
}

Result<Chips> Chips::find(const std::string& wanted) {
    Chips all;
    for (const std::string& name : list_folder("/dev", "gpiochip")) {
        auto chip = std::make_shared<FoundChip>();
        chip->path = "/dev/" + name;
        if (real_path(chip->path) != chip->path)
            // This is a link to another chip's file, as the Raspberry Pi 5 has.
            continue;
        chip->handle = Chip::open(chip->path);
        if (!chip->handle) {
            // These three errors mean only that the chip is being removed.
            if (errno != ENODEV && errno != ENOENT && errno != ENXIO)
                all.open_error_ = explain_open_failure(os_failure("open {}", chip->path));
            continue;
        }
        chip->parent = parent_folder(real_path("/sys/bus/gpio/devices/" + name));
        chip->slow = is_behind_bus(chip->parent);
        all.chips_.push_back(std::move(chip));
    }

    Chips found = all;
    if (!wanted.empty()) {
        std::erase_if(found.chips_, [&](const auto& chip) { return !matches(*chip, wanted); });
        found.open_error_ = {};
    }
    if (found.chips_.empty()) {
        if (all.open_error_)
            return all.open_error_;
        return failure("Could not find {}: {}",
                       wanted.empty() ? "a GPIO chip" : "the GPIO chip \"" + wanted + '"',
                       all.chips_.empty()
                           ? "there is no /dev/gpiochip*; connect the chip or load its driver"
                           : "connect it, or set chip to one of " + all.titles());
    }
    if (found.chips_.size() > 1 && !wanted.empty())
        return failure("Could not tell which GPIO chip \"{}\" is: it fits {}; set chip to a name "
                       "that only one has, such as its parent device (\"{}\")",
                       wanted, found.titles(), base_name(found.chips_[0]->parent));
    return found;
}

std::string Chips::titles() const {
    std::string list;
    for (const auto& chip : chips_)
        list += (list.empty() ? "" : ", ") + chip->title();
    return list;
}

Result<Place> Chips::locate(const std::vector<LineId>& lines) {
    Place place;
    for (const LineId& id : lines) {
        const Result<NamedLine> line = locate(id);
        if (!line)
            return line.error();
        if (place.chip && place.chip != line->chip)
            return failure("Could not use line {}: it is on {}, but all lines of a channel must be "
                           "on one chip, here {}",
                           to_string(id), line->chip->title(), place.chip->title());
        if (std::ranges::count(place.offsets, line->offset))
            return failure("Could not use line {}: it is line {}, which the channel has already",
                           to_string(id), line->offset);
        place.chip = line->chip;
        place.offsets.push_back(line->offset);
    }
    return place;
}

Result<Chips::NamedLine> Chips::locate(const LineId& line) {
    const std::string missed = "Could not find line " + to_string(line);
    if (const auto* offset = std::get_if<unsigned>(&line)) {
        // An offset needs the `chip` key, so there is only one chip.
        const auto& chip = chips_.front();
        if (*offset >= chip->handle->size)
            return failure("{}: {} has lines 0 to {}", missed, chip->title(),
                           chip->handle->size - 1);
        return NamedLine{"", chip, *offset};
    }

    if (names_.empty())
        read_names();
    const auto& name = std::get<std::string>(line);
    const bool is_whole = std::ranges::count(names_, name, &NamedLine::name) != 0;
    const auto fits = [&](const NamedLine& other) {
        return name == (is_whole ? other.name : pin_of(other.name));
    };
    const auto first = std::ranges::find_if(names_, fits);
    if (first == names_.end()) {
        if (open_error_)
            return failure("{}. {}", missed, open_error_.text);
        if (names_.empty())
            return failure("{}: the lines of {} have no names; give chip and an offset", missed,
                           titles());
        std::vector<std::string_view> alike;
        for (const NamedLine& other : names_)
            if (resembles(other.name, name))
                alike.emplace_back(other.name);
        if (alike.empty())
            return failure("{} on {}: no line has that name; take one from \"vaioctl scan\", or "
                           "give chip and an offset, as in chip = \"LABEL\" and line = NUMBER",
                           missed, titles());
        return failure("{} on {}: the nearest name there is \"{}\"", missed, titles(),
                       nearest(name, alike));
    }
    const auto second = std::find_if(first + 1, names_.end(), fits);
    if (second != names_.end())
        return failure("Could not tell which line {} is: both line {} of {} and line {} of {} have "
                       "that name; give chip and an offset",
                       to_string(line), first->offset, first->chip->title(), second->offset,
                       second->chip->title());
    return *first;
}

void Chips::read_names() {
    for (const auto& chip : chips_)
        for (unsigned offset = 0; offset < chip->handle->size; ++offset)
            if (auto info = chip->handle->line(offset); info && !info->name.empty())
                names_.push_back({std::move(info->name), chip, offset});
}

} // namespace vaiod::gpio
