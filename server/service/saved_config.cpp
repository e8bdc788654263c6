// A record is a file in the runtime folder: the configuration's path on one line, then its text.

#include "server/service/saved_config.h"

#include <cstring>

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "hal/io/files.h"
#include "hal/io/sysfs.h"

namespace vaiod {
namespace {

constexpr int flags = O_CLOEXEC | O_NOFOLLOW;

Result<std::string> runtime_folder() {
    const char* given = getenv("RUNTIME_DIRECTORY");
    const bool is_in_tmp = !given && geteuid() != 0;
    std::string folder = given       ? given
                         : is_in_tmp ? fmt::format("/tmp/vaiod-{}", geteuid())
                                     : "/run/vaiod";
    struct stat status {};
    if ((mkdir(folder.c_str(), 0755) < 0 && errno != EEXIST) || lstat(folder.c_str(), &status) < 0)
        return os_failure("make the folder {}", folder);
    if (is_in_tmp && (!S_ISDIR(status.st_mode) || status.st_uid != geteuid()))
        return failure("Could not use {}: it is not this user's folder", folder);
    return folder;
}

std::string name_of(const std::string& path) {
    return fmt::format("saved-{:x}", std::hash<std::string>{}(path));
}

std::optional<std::string> read_record(const std::string& record) {
    return read_bytes(Fd(open(record.c_str(), O_RDONLY | flags)));
}

} // namespace

Result<SavedConfig> SavedConfig::lock(const std::string& path) {
    SavedConfig saved;
    saved.path_ = path;
    const Result<std::string> folder = runtime_folder();
    saved.unavailable_ = folder.error();
    if (!folder)
        return saved;
    saved.record_ = *folder + '/' + name_of(path);
    saved.folder_ = *folder;
    if (Error error = saved.take_lock(path, saved.lock_))
        return error;
    if (Error error = saved.follow_link())
        return error;
    return saved;
}

Error SavedConfig::follow_link() {
    const std::string target = real_path(path_);
    if (folder_.empty() || target.empty() || target == target_)
        return {};
    Fd lock;
    if (Error error = target == path_ ? Error{} : take_lock(target, lock))
        return error;
    target_ = target;
    target_lock_ = std::move(lock);
    return {};
}

Error SavedConfig::take_lock(const std::string& path, Fd& lock) {
    const std::string name = folder_ + '/' + name_of(path) + ".lock";
    lock = Fd(open(name.c_str(), O_RDONLY | O_CREAT | flags, 0600));
    if (!lock)
        unavailable_ = os_failure("make a file in {}", folder_);
    else if (flock(lock.get(), LOCK_EX | LOCK_NB) < 0)
        return failure("Could not use {}: a vaiod is running with it; stop that one first", path_);
    return {};
}

std::string SavedConfig::find_file(const std::string& preferred) {
    const Result<std::string> folder = runtime_folder();
    if (!folder || read_record(*folder + '/' + name_of(preferred)))
        return preferred;
    std::pair<std::pair<time_t, long>, std::string> newest;
    for (const std::string& name : list_folder(*folder, "saved-")) {
        const std::string record = *folder + '/' + name;
        struct stat status {};
        if (name.find('.') == std::string::npos && stat(record.c_str(), &status) == 0)
            newest = std::max(newest, {{status.st_mtim.tv_sec, status.st_mtim.tv_nsec}, record});
    }
    const std::optional<std::string> text = read_record(newest.second);
    return text ? text->substr(0, text->find('\n')) : preferred;
}

std::string SavedConfig::state_file() const {
    if (const char* folder = getenv("STATE_DIRECTORY"); folder && *folder)
        return std::string(folder, strcspn(folder, ":")) + "/numbers";
    return record_.empty() ? "" : record_ + ".numbers";
}

Error SavedConfig::save(std::string_view text) const {
    if (unavailable_)
        return unavailable_;
    Error error = replace_file(record_, fmt::format("{}\n{}", path_, text), 0600, false);
    if (error)
        unlink(record_.c_str());
    return error;
}

std::optional<std::string> SavedConfig::load() const {
    const std::optional<std::string> text = read_record(record_);
    if (!text || !text->starts_with(path_ + '\n'))
        return std::nullopt;
    return text->substr(path_.size() + 1);
}

} // namespace vaiod
