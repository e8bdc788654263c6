#include "hal/drivers/pwm/chip.h"

#include <algorithm>
#include <cmath>
#include <thread>
#include <tuple>

#include <fcntl.h>

#include "proto/text.h"

namespace vaiod {
namespace {

// The files of a new export belong to root until udev has run. A set-up waits this long for that.
constexpr Duration udev_patience = 2s;

// A State is what an exported output's files hold. Times are in nanoseconds.
struct State {
    int64_t period = 0;
    int64_t duty = 0;
    bool inversed = false;
    bool enabled = false;
};

bool is_writable(const std::string& folder) {
    for (const char* file : {"/period", "/duty_cycle", "/polarity", "/enable"})
        if (folder.empty() || !Fd(open((folder + file).c_str(), O_WRONLY | O_CLOEXEC)))
            return false;
    return true;
}

Result<State> read_state(const std::string& folder) {
    Error error;
    const auto read = [&](const char* file) {
        const Result<std::string> text = read_attribute(folder + file);
        if (!text)
            error = text.error();
        return text ? *text : "";
    };
    const State state{.period = parse_number<int64_t>(read("/period")).value_or(0),
                      .duty = parse_number<int64_t>(read("/duty_cycle")).value_or(0),
                      .inversed = read("/polarity") == "inversed",
                      .enabled = read("/enable") == "1"};
    if (error)
        return error;
    return state;
}

int64_t duty_for(const PwmPoint& point, Raw value) {
    const double share = static_cast<double>(value - point.range.lo) /
                         static_cast<double>(point.range.hi - point.range.lo);
    return point.duty_lo / 1ns +
           std::llround(share * static_cast<double>((point.duty_hi - point.duty_lo) / 1ns));
}

// Returns the value that gives this duty, or nothing if none does, as when a servo gets no pulses.
std::optional<Raw> value_for(const PwmPoint& point, int64_t duty) {
    const double share = static_cast<double>(duty - point.duty_lo / 1ns) /
                         static_cast<double>((point.duty_hi - point.duty_lo) / 1ns);
    if (share < 0 || share > 1)
        return std::nullopt;
    return point.range.lo +
           std::llround(share * static_cast<double>(point.range.hi - point.range.lo));
}

// Returns the duty that leaves an output as it was found. A servo keeps the width of its pulse, and
// any other output keeps its share of the period.
int64_t duty_to_keep(const PwmPoint& point, const State& found) {
    const int64_t period = point.period / 1ns;
    if (!found.enabled || found.period == 0)
        return 0;
    if (point.kind == Kind::position || found.period == period)
        return std::min(found.duty, period);
    return std::llround(static_cast<double>(found.duty) / static_cast<double>(found.period) *
                        static_cast<double>(period));
}

// Writes only what differs, so that an output that already runs as wanted does not notice.
//
// The kernel applies the whole state on each write, and refuses a duty above the period and, in
// older versions, anything while the period is 0. So the duty falls before the period changes and
// rises after it, which also never drives the load harder than before or after.
Error change_state(const std::string& folder, const State& from, const State& to) {
    Error error;
    const auto step = [&](bool needed, const char* file, const std::string& text,
                          std::string_view advice = "") {
        if (!needed || error)
            return;
        error = write_attribute(folder + file, text);
        if (error && !advice.empty() && error.code != EACCES && error.code != EROFS)
            error = error.advise(advice);
    };
    constexpr std::string_view period_advice =
        "choose a frequency that the chip can make; if its outputs share one, give them all the "
        "same, and disable and unexport those that are not in use";
    // Some chips change their polarity only while disabled.
    const bool flip = from.inversed != to.inversed;
    step(flip && from.enabled, "/enable", "0");
    step(to.duty < from.duty, "/duty_cycle", std::to_string(to.duty));
    step(to.period != from.period, "/period", std::to_string(to.period), period_advice);
    step(flip, "/polarity", to.inversed ? "inversed" : "normal",
         "not every chip has both polarities, so try the other");
    step(to.duty > from.duty, "/duty_cycle", std::to_string(to.duty));
    step(flip || !from.enabled, "/enable", "1", period_advice);
    return error;
}

} // namespace

Error PwmChip::set_up(Batch& batch) {
    if (Error error = attach(batch, pwm_chips, "/npwm"))
        return error;

    udev_is_absent_ = false;
    may_yield_ = true;
    std::vector<Batch::Item*> refused;
    for (Batch::Item& item : batch.items) {
        const auto [entry, is_new] = held_.try_emplace(item.point);
        if (entry->second.running)
            continue;
        item.error = start(item);
        if (item.error.trouble == Trouble::interrupted) {
            held_.erase(entry);
            return item.error;
        }
        if (is_new && entry->second.duty && (item.error.code == EINVAL || item.error.code == EBUSY))
            refused.push_back(&item);
    }
    if (refused.size() > 1)
        start_together(refused);
    return {};
}

Error PwmChip::write(Batch& batch) {
    const Batch::Item& item = batch.items.front();
    if (Error error = master_.withdrawal())
        return error;
    return blame(held_[item.point].duty.write(duty_for(item.as<PwmPoint>(), *item.value)));
}

Error PwmChip::check() const {
    if (Error error = SysfsChip::check())
        return error;
    for (const auto& [point, output] : held_)
        if (output.running && output.duty.is_gone())
            return failure("Could not keep output {} of {}: another program unexported it",
                           static_cast<const PwmPoint&>(*point).index, folder_)
                .as(Trouble::restarted);
    return {};
}

// Returns the output's folder, or an empty string if it is not exported. BeagleBone's kernels call
// the folder pwm-CHIP:INDEX.
std::string PwmChip::folder_of(unsigned index) const {
    for (const std::string& entry : list_folder(folder_, "pwm"))
        if (entry == fmt::format("pwm{}", index) || entry.ends_with(fmt::format(":{}", index)))
            return folder_ + '/' + entry;
    return "";
}

Result<std::string> PwmChip::export_output(unsigned index) {
    if (folder_of(index).empty()) {
        if (const Result<double> count = presence_.read(); count && index >= *count)
            return failure("Could not find output {} of {}: index must be from 0 to {}", index,
                           folder_, *count - 1);
        if (Error error = write_attribute(folder_ + "/export", std::to_string(index)))
            return error.code == EBUSY
                       ? error.advise("the kernel uses this output for something else, which "
                                      "/sys/kernel/debug/pwm may name")
                       : error;
        exported_at_ = now();
    }
    while (!udev_is_absent_ && now() < exported_at_ + udev_patience &&
           !is_writable(folder_of(index))) {
        if (Error error = may_yield_ ? master_.interruption() : Error{})
            return error;
        std::this_thread::sleep_for(5ms);
        udev_is_absent_ = now() >= exported_at_ + udev_patience;
    }
    if (std::string folder = folder_of(index); !folder.empty())
        return folder;
    return failure("Could not export output {} of {}: its folder did not appear", index, folder_);
}

Error PwmChip::start(Batch::Item& item) {
    const auto& point = item.as<PwmPoint>();
    PwmOutput& output = held_[item.point];
    output.duty = {};
    const Result<std::string> folder = export_output(point.index);
    if (!folder)
        return folder.error();
    if (Error error = output.duty.open_output(*folder + "/duty_cycle"))
        return error;
    const Result<State> found = read_state(*folder);
    if (!found)
        return found.error();

    const int64_t duty = item.value ? duty_for(point, *item.value) : duty_to_keep(point, *found);
    Error error = change_state(*folder, *found, {point.period / 1ns, duty, point.inversed, true});
    output.running = !error;
    if (!error && !item.value)
        item.value = value_for(point, duty);
    // An output that failed to start is switched off, since no client could stop what a crash has
    // left running on it.
    if (error && item.value)
        std::ignore = output.duty.write(0);
    return error;
}

// Unexports the outputs and starts them again. Outputs that share a period cannot change it while
// another of them is exported.
void PwmChip::start_together(const std::vector<Batch::Item*>& items) {
    may_yield_ = false;
    const auto unexport = [this](const Batch::Item& item) {
        const unsigned index = item.as<PwmPoint>().index;
        held_[item.point].duty = {};
        // A BeagleBone's output that is unexported while enabled loses its clock for good.
        if (const std::string folder = folder_of(index); !folder.empty())
            std::ignore = write_attribute(folder + "/enable", "0");
        std::ignore = write_attribute(folder_ + "/unexport", std::to_string(index));
    };
    for (const Batch::Item* item : items)
        unexport(*item);
    for (Batch::Item* item : items)
        if ((item->error = start(*item)))
            unexport(*item);
}

} // namespace vaiod
