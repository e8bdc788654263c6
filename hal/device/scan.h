#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "hal/device/device.h"

namespace vaiod {

// A ScanReport collects what a scan has found, as the text of a configuration file.
class ScanReport {
public:
    // Each line has the form "KEY = VALUE".
    using Lines = std::vector<std::string>;

    // `given` holds the keys that told the scan where to look. They are copied into each device.
    ScanReport(Lines given, std::function<void(std::string_view)> progress)
        : given_(std::move(given)), progress_(std::move(progress)) {}

    // Tells the user what is being tried now.
    void progress(std::string_view text) const { progress_(text); }

    // Adds a device. Names may come from hardware, so all are cleaned and made unique.
    void device(std::string_view name, std::string_view driver, const Lines& keys = {});
    // Adds a channel to the last device. If loading the file would change an output's state, use
    // suggestion() instead.
    void channel(std::string_view name, const Lines& keys);
    // Adds a channel that is commented out, because it depends on the wiring.
    void suggestion(std::string_view name, const Lines& keys);
    void comment(std::string_view text);

    // Returns the valid TOML line KEY = "TEXT", whatever bytes `text` holds.
    static std::string quote(std::string_view key, std::string_view text);
    // Keeps one of the given keys out of later devices, because it is an option of the scan only.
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

// This serves as a Driver's read_scan for the board's own hardware, which takes no keys.
template <Error (*scan)(ScanReport&)>
Driver::Scan scan_board(Keys& /*keys*/) {
    return scan;
}

} // namespace vaiod
