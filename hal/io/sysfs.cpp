#include "hal/io/sysfs.h"

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstring>
#include <memory>

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>

#include "proto/text.h"

namespace vaiod {
namespace {

Error with_advice(const Error& error) {
    if (error.code == EACCES)
        return error.advise("give vaiod's user access to it, as with a udev rule");
    if (error.code == EROFS)
        return error.advise("let the service or container write to /sys");
    return error;
}

std::vector<std::string> other_names(const std::string& device) {
    std::vector<std::string> names;
    for (const char* file : {"/label", "/name", "/device/name"})
        if (const auto text = read_attribute(device + file); text && !text->empty())
            names.push_back(*text);
    // A device under /sys/class links to its parent, while one under /sys/bus lies in its parent's
    // folder.
    const std::string linked = real_path(device + "/device");
    const std::string parent = base_name(linked.empty() ? real_path(device + "/..") : linked);
    if (parent != "devices")
        names.push_back(parent);
    return names;
}

} // namespace

Result<std::string> read_attribute(const std::string& path) {
    const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    char text[4096];
    const ssize_t size = file ? read(file.get(), text, sizeof text) : -1;
    if (size < 0)
        return with_advice(os_failure("read {}", path));
    return std::string(trim({text, static_cast<size_t>(size)}));
}

Error write_attribute(const std::string& path, std::string_view text) {
    const Fd file(open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC));
    if (!file || write(file.get(), text.data(), text.size()) < 0)
        return with_advice(os_failure("write {} to {}", text, path));
    return {};
}

std::vector<std::string> list_folder(const std::string& folder, std::string_view prefix) {
    std::vector<std::string> names;
    const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(folder.c_str()), closedir);
    while (const dirent* entry = listing ? readdir(listing.get()) : nullptr)
        if (entry->d_name[0] != '.' && std::string_view(entry->d_name).starts_with(prefix))
            names.emplace_back(entry->d_name);
    std::sort(names.begin(), names.end(), [](const std::string& a, const std::string& b) {
        return strverscmp(a.c_str(), b.c_str()) < 0;
    });
    return names;
}

std::string base_name(const std::string& path) {
    return path.substr(path.rfind('/') + 1);
}

std::string parent_folder(const std::string& path) {
    return path.substr(0, path.rfind('/'));
}

std::string real_path(const std::string& path) {
    char resolved[PATH_MAX];
    return realpath(path.c_str(), resolved) ? resolved : "";
}

Error Attribute::open(std::string path) {
    path_ = std::move(path);
    file_ = Fd(::open(path_.c_str(), O_RDONLY | O_CLOEXEC));
    return file_ ? Error{} : with_advice(os_failure("open {}", path_));
}

Error Attribute::open_output(std::string path) {
    path_ = std::move(path);
    file_ = {};
    Fd file(::open(path_.c_str(), O_RDWR | O_CLOEXEC));
    if (!file)
        return with_advice(os_failure("open {}", path_));
    if (flock(file.get(), LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK)
        return failure("Could not lock {}: another channel or another vaiod drives this output; "
                       "keep one",
                       path_);
    file_ = std::move(file);
    return {};
}

Result<double> Attribute::read() const {
    char text[64];
    const ssize_t size = pread(file_.get(), text, sizeof text, 0);
    if (size < 0)
        return os_failure("read {}", path_);
    const std::string_view line = trim({text, static_cast<size_t>(size)});
    double value = 0;
    const auto [end, error] = std::from_chars(line.begin(), line.end(), value);
    if (error != std::errc{} || end != line.end() || !std::isfinite(value))
        return failure(R"(Could not read {}: "{}" is not a number)", path_, printable(line, 32));
    return value;
}

Error Attribute::write(int64_t value) const {
    char text[24];
    const char* end = std::to_chars(text, text + sizeof text, value).ptr;
    if (pwrite(file_.get(), text, end - text, 0) < 0)
        return os_failure("write {} to {}", value, path_);
    return {};
}

bool Attribute::is_gone() const {
    char byte = 0;
    return pread(file_.get(), &byte, 1, 0) < 0 && errno == ENODEV;
}

Result<std::string> find_device(const DeviceClass& kind, std::string_view name) {
    const std::string wanted = lower_case(name);
    const auto is_wanted = [&](const std::string& other) {
        return lower_case(other) == wanted || lower_case(other).starts_with(wanted + '.');
    };
    const std::string folder = parent_folder(kind.stem) + '/';
    std::vector<std::string> found;
    std::string present;
    for (const std::string& entry : list_folder(folder, base_name(kind.stem))) {
        const std::vector<std::string> names = other_names(folder + entry);
        if (entry == wanted || std::any_of(names.begin(), names.end(), is_wanted))
            found.push_back(folder + entry);
        present += (present.empty() ? "" : ", ") + entry;
        for (const std::string& other : names)
            present += " = " + other;
    }
    if (found.size() == 1)
        return found[0];
    if (present.empty())
        return failure("Could not find {} {}: there is none at all; load its driver or device "
                       "tree overlay",
                       kind.noun, name);
    return failure("Could not find {} {}: {}; choose from {}", kind.noun, name,
                   found.empty() ? "none has that name" : "several have that name", present);
}

std::vector<std::pair<std::string, std::string>> list_devices(const DeviceClass& kind) {
    const std::string folder = parent_folder(kind.stem) + '/';
    std::vector<std::pair<std::string, std::string>> devices;
    for (const std::string& entry : list_folder(folder, base_name(kind.stem))) {
        const std::vector<std::string> names = other_names(folder + entry);
        const auto unique = std::find_if(names.begin(), names.end(), [&](const std::string& name) {
            return static_cast<bool>(find_device(kind, name));
        });
        devices.emplace_back(unique == names.end() ? entry : *unique, folder + entry);
    }
    return devices;
}

} // namespace vaiod
