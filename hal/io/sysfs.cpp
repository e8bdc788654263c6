#include "hal/io/sysfs.h"

#include <algorithm>
#include <climits>
#include <cstring>
#include <memory>

#include <dirent.h>
#include <fcntl.h>

#include "hal/io/fd.h"
#include "proto/text.h"

namespace vaiod {

Result<std::string> read_attribute(const std::string& path) {
    const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    char text[4096];
    const ssize_t size = file ? read(file.get(), text, sizeof text) : -1;
    if (size < 0)
        return os_failure("read {}", path);
    return std::string(trim({text, static_cast<size_t>(size)}));
}

Error write_attribute(const std::string& path, std::string_view text) {
    const Fd file(open(path.c_str(), O_WRONLY | O_TRUNC | O_CLOEXEC));
    if (!file || write(file.get(), text.data(), text.size()) < 0)
        return os_failure("write {} to {}", text, path);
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

std::string real_path(const std::string& path) {
    char resolved[PATH_MAX];
    return realpath(path.c_str(), resolved) ? resolved : "";
}

} // namespace vaiod
