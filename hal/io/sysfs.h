#pragma once

#include <string>
#include <vector>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// A small file's text, trimmed.
Result<std::string> read_attribute(const std::string& path);
Error write_attribute(const std::string& path, std::string_view text);

// The names in `folder` that start with `prefix`, with "chip2" before "chip10".
std::vector<std::string> list_folder(const std::string& folder, std::string_view prefix = "");

std::string base_name(const std::string& path);
std::string parent_folder(const std::string& path);
// `path` with every link resolved; empty if it leads nowhere.
std::string real_path(const std::string& path);

// A file with a number in it, kept open: an access is one system call and allocates nothing.
class Attribute {
public:
    Error open(std::string path);
    // Also locks the file, which keeps out other vaiods, and a second name for the same chip.
    Error open_output(std::string path);

    Result<double> read() const;
    Error write(int64_t value) const;
    // The kernel has removed the file, even if it has since made another of that name.
    bool is_gone() const;

    explicit operator bool() const { return static_cast<bool>(file_); }

private:
    std::string path_;
    Fd file_;
};

struct DeviceClass {
    const char* stem; // what their paths start with: "/sys/class/pwm/pwmchip"
    const char* noun; // for errors
};

// The folder of the one device that goes by `name`. Numbers follow probe order, so a device also
// goes by its label, its name and its parent's name, and by what these have before a dot.
Result<std::string> find_device(const DeviceClass& kind, std::string_view name);

// The names by which find_device() finds each device, with its folder. They outlast a reboot where
// the device has such a name.
std::vector<std::pair<std::string, std::string>> list_devices(const DeviceClass& kind);

} // namespace vaiod
