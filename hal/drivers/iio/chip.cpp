#include "hal/drivers/iio/chip.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <tuple>

#include <fcntl.h>

#include "hal/io/log.h"
#include "proto/iio/record.h"

namespace vaiod {
namespace {

// The AM335x's ADC now and then answers EAGAIN or EBUSY for no lasting reason.
constexpr unsigned most_tries = 5;
constexpr Duration pause_between_tries = 1ms;

struct Unit {
    std::string_view type;
    std::string_view symbol;
    // This factor converts from the kernel's unit.
    double factor;
    // These give the span that sensors measure, in the kernel's unit, and the decimals worth
    // keeping.
    double lowest;
    double highest;
    double resolution;
};

constexpr Unit units[] = {
    {"accel", "m/s²", 1, -1e4, 1e4, 1e-3},    {"altvoltage", "V", 1e-3, 0, 1e6, 1},
    {"anglvel", "rad/s", 1, -1e3, 1e3, 1e-4}, {"current", "A", 1e-3, -1e6, 1e6, 1e-3},
    {"distance", "m", 1, 0, 1e4, 1e-3},       {"humidityrelative", "%", 1e-3, 0, 1e5, 1},
    {"illuminance", "lx", 1, 0, 1e6, 1e-3},   {"power", "W", 1e-3, 0, 1e8, 1},
    {"pressure", "kPa", 1, 0, 1e6, 1e-3},     {"resistance", "Ω", 1, 0, 2e9, 1},
    {"temp", "°C", 1e-3, -3e5, 2e6, 1},       {"voltage", "V", 1e-3, -1e6, 1e6, 1e-3},
};

// Returns a channel's type, such as "voltage" for "in_voltage0-voltage1" or "accel" for
// "in_accel_x".
std::string_view type_of(std::string_view stem) {
    stem.remove_prefix(stem.find('_') + 1);
    return stem.substr(0, stem.find_first_of("0123456789_-"));
}

// Reads a channel's "scale" or "offset". That is its own, or else the one that is shared by its
// type, by its direction or by all channels.
std::optional<double> read_property(const std::string& folder, const std::string& stem,
                                    std::string_view property) {
    const std::string way = stem.substr(0, stem.find('_') + 1);
    const std::string type(type_of(stem));
    const std::string kin = stem.find('-') == std::string::npos ? type : type + '-' + type;
    for (const std::string& prefix : {stem + '_', way + kin + '_', way, std::string()}) {
        Attribute file;
        if (file.open(fmt::format("{}/{}{}", folder, prefix, property)))
            continue;
        const Result<double> value = file.read();
        return value ? std::optional(*value) : std::nullopt;
    }
    return std::nullopt;
}

std::optional<Scale> read_scale(const std::string& folder, const std::string& stem, bool raw) {
    const std::optional<double> factor = raw ? read_property(folder, stem, "scale") : 1;
    if (!factor)
        return std::nullopt;
    Scale scale{*factor, raw ? read_property(folder, stem, "offset").value_or(0) : 0};
    if (const Unit* unit = std::ranges::find(units, type_of(stem), &Unit::type);
        unit != std::end(units)) {
        scale.factor *= unit->factor;
        scale.unit = unit->symbol;
    }
    return scale;
}

std::string list_channels(const std::string& folder) {
    std::string stems;
    for (const std::string& file : list_folder(folder))
        if (file.ends_with("_raw") || file.ends_with("_input"))
            stems += (stems.empty() ? "" : ", ") + file.substr(0, file.rfind('_'));
    return stems.empty() ? "none" : stems;
}

} // namespace

std::vector<std::string> fitting_keys(const std::string& folder, const std::string& stem,
                                      bool raw) {
    const auto range = [](double lo, double hi) {
        return fmt::format("range = [{}, {}]",
                           std::llround(std::clamp<double>(lo, INT32_MIN, INT32_MAX)),
                           std::llround(std::clamp<double>(hi, INT32_MIN, INT32_MAX)));
    };
    const Unit* unit = std::ranges::find(units, type_of(stem), &Unit::type);
    if (raw && type_of(stem) == "voltage") {
        const auto type = read_attribute(folder + "/scan_elements/" + stem + "_type");
        const auto format = type ? iio::parse_type(*type) : std::nullopt;
        const double values = std::ldexp(1, std::max<int>(16, format ? format->bits : 0));
        if (stem.find('-') != std::string::npos)
            return {range(-values / 2, values / 2 - 1)};
        return values > 65536 ? std::vector{range(0, values - 1)} : std::vector<std::string>{};
    }
    if (!raw && unit != std::end(units) && unit->resolution == 1)
        return {range(unit->lowest, unit->highest)};
    if (!raw && unit != std::end(units))
        return {fmt::format("resolution = {}", unit->resolution),
                range(unit->lowest / unit->resolution, unit->highest / unit->resolution)};
    if (!raw)
        return {"resolution = 0.001", range(INT32_MIN, INT32_MAX)};
    const double scale = read_property(folder, stem, "scale").value_or(0);
    const double offset = read_property(folder, stem, "offset").value_or(0);
    if (unit == std::end(units) || scale <= 0 || unit->highest / scale < offset + 1)
        return {range(INT32_MIN, INT32_MAX)};
    return {range(std::floor(unit->lowest / scale - offset),
                  std::ceil(unit->highest / scale - offset))};
}

Error captured_already(const std::string& node) {
    for (const std::string& fd : list_folder("/proc/self/fd"))
        if (real_path("/proc/self/fd/" + fd) == node)
            return failure("Could not use {}: vaiod's own capture keeps it busy; remove buffered",
                           node);
    return failure("Could not use {0}: another program captures from it; stop the one that "
                   "`fuser {0}` names",
                   node);
}

Error IioChip::set_up(Batch& batch) {
    if (Error error = attach(batch, iio_devices, "/uevent"))
        return error;
    if (batch.anew)
        // A failure is ignored here, since a reading will report it if it matters.
        std::ignore = stop_buffer();
    for (Batch::Item& item : batch.items)
        if (Attribute& file = held_[item.point]; !file)
            item.error = open(item, file);
    return {};
}

Error IioChip::poll(Batch& batch) {
    bool doubtful = batch.items.empty();
    for (Batch::Item& item : batch.items) {
        if (Error error = master_.interruption())
            return doubtful ? blame(error) : error;
        ++master_.requests;
        item.error = with_retries([&] {
            const Result<double> value = held_[item.point].read();
            if (value)
                item.value =
                    std::llround(std::clamp(*value / item.as<IioPoint>().resolution, -1e18, 1e18));
            return value.error();
        });
        doubtful = doubtful || item.error;
    }
    return doubtful ? check() : Error{};
}

Error IioChip::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    const Attribute& file = held_[item.point];
    Error error = blame(with_retries([&] {
        const Error withdrawal = master_.withdrawal();
        return withdrawal ? withdrawal : file.write(*item.value);
    }));
    if (error.code == EINVAL || error.code == ERANGE)
        return error.advise("set the channel's range to what the converter takes");
    return error;
}

Error IioChip::open(Batch::Item& item, Attribute& file) const {
    const auto& point = item.as<IioPoint>();
    if (point.buffered) {
        item.scale = read_scale(folder_, point.stem, true);
        return {};
    }
    const std::string stem = folder_ + '/' + point.stem;
    // Some sensors have no raw value, only one that is scaled already.
    const bool raw = !point.processed && access((stem + "_raw").c_str(), F_OK) == 0;
    const std::string path = stem + (raw ? "_raw" : "_input");
    Error error = point.direction == Direction::input ? file.open(path) : file.open_output(path);
    if (error.code == ENOENT)
        return failure("Could not find {}{} in {}: it has {}", point.stem,
                       point.processed ? "_input" : "", folder_, list_channels(folder_));
    item.scale = read_scale(folder_, point.stem, raw);
    if (item.scale) {
        item.scale->factor *= point.resolution;
        item.scale->offset /= point.resolution;
    }
    return error;
}

template <class Access>
Error IioChip::with_retries(Access access) const {
    for (unsigned tries = 1;; ++tries) {
        Error error = access();
        if ((error.code != EAGAIN && error.code != EBUSY) || tries == most_tries)
            return error;
        if (Error lasting = error.code == EBUSY ? stop_buffer() : Error{})
            return lasting;
        std::this_thread::sleep_for(pause_between_tries);
    }
}

// A buffer stays enabled when its reader dies, and keeps single values from being read.
Error IioChip::stop_buffer() const {
    const std::string enable = folder_ + "/buffer/enable";
    if (const auto state = read_attribute(enable); !state || *state == "0")
        return {};
    const std::string node = "/dev/" + base_name(folder_);
    const Fd reader(::open(node.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    if (!reader && errno == EBUSY)
        return captured_already(node);
    if (Error error = write_attribute(enable, "0"))
        return error;
    log(Level::info, "Disabled the buffer of {}, which was left enabled", folder_);
    return {};
}

} // namespace vaiod
