#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "hal/device/device.h"

namespace vaiod {

// What a scan has found, as the text of a configuration file.
class ScanReport {
public:
    // Each is "KEY = VALUE".
    using Lines = std::vector<std::string>;

    // `given` are the keys that say where to look. Each device gets them.
    ScanReport(Lines given, std::function<void(std::string_view)> progress)
        : given_(std::move(given)), progress_(std::move(progress)) {}

    // Tells the user what is being tried now.
    void progress(std::string_view text) const { progress_(text); }

    // Names may come from a device: they are cleaned and made unique.
    void device(std::string_view name, std::string_view driver, const Lines& keys = {});
    // A channel of the last device. An output must keep its state, or be a suggestion.
    void channel(std::string_view name, const Lines& keys);
    // The same in a comment, for what depends on the wiring.
    void suggestion(std::string_view name, const Lines& keys);
    void comment(std::string_view text);

    // KEY = "TEXT", whatever bytes `text` holds.
    static std::string quote(std::string_view key, std::string_view text);
    // Leaves out a given key that only the scan knows.
    void omit(std::string_view key);

    bool has_devices() const { return !device_.empty(); }
    const std::string& text() const { return text_; }

private:
    void add_channel(std::string_view name, const Lines& keys, std::string_view prefix);

    Lines given_;
    std::function<void(std::string_view)> progress_;
    std::string text_;
    std::string device_;
    unsigned channels_ = 0;
    std::set<std::string> device_names_;
    std::set<std::string> channel_names_;
};

// A Driver's read_scan for the board's own hardware, which takes no keys.
template <Error (*scan)(ScanReport&)>
Driver::Scan scan_board(Keys& /*keys*/) {
    return scan;
}

} // namespace vaiod
