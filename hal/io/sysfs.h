#pragma once

#include <string>
#include <vector>

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// Returns the text of a small file, without the white space around it.
Result<std::string> read_attribute(const std::string& path);
Error write_attribute(const std::string& path, std::string_view text);

// Lists the names in `folder` that start with `prefix`, sorted so that "chip2" precedes "chip10".
std::vector<std::string> list_folder(const std::string& folder, std::string_view prefix = "");

std::string base_name(const std::string& path);
std::string parent_folder(const std::string& path);
// Returns `path` with every link resolved, or an empty string if it leads nowhere.
std::string real_path(const std::string& path);

// An Attribute is a file with a number in it. The file is kept open, so an access takes one system
// call and allocates nothing.
class Attribute {
public:
    Error open(std::string path);
    // Opens the file for writing and locks it. The lock keeps out other instances of vaiod, and a
    // second device that names the same chip.
    Error open_output(std::string path);

    Result<double> read() const;
    Error write(int64_t value) const;
    // Returns true if the kernel has removed the file, even if it has since made another of that
    // name.
    bool is_gone() const;

    explicit operator bool() const { return static_cast<bool>(file_); }

private:
    std::string path_;
    Fd file_;
};

struct DeviceClass {
    // The paths of the devices start with this, such as "/sys/class/pwm/pwmchip".
    const char* stem;
    // Error messages call such a device by this noun.
    const char* noun;
};

// Returns the folder of the one device that goes by `name`. Since the kernel's numbers follow the
// probe order, a device also goes by its label, its name and its parent's name, and by the part of
// these before a dot.
Result<std::string> find_device(const DeviceClass& kind, std::string_view name);

// Lists each device as a name that find_device() accepts, and its folder. Where a device has a name
// that outlasts a reboot, that name is chosen.
std::vector<std::pair<std::string, std::string>> list_devices(const DeviceClass& kind);

} // namespace vaiod
