#pragma once

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// A SavedConfig keeps the text of a configuration file as it was last applied, until the next boot,
// for vaiod --safe. It is also a lock, which the process that drives the file's hardware holds.
class SavedConfig {
public:
    // Takes the lock for the file at the absolute `path`. Fails only if another process holds it.
    static Result<SavedConfig> lock(const std::string& path);
    // Returns the path of the file for --safe to use. That is `preferred`, unless it was never
    // applied and another file was; then it is the file that was applied last.
    static std::string find_file(const std::string& preferred);

    // If the path leads through a symbolic link, this locks the file that the link now points to.
    Error follow_link();

    // Returns the path of the file for what must outlast the daemon. That is in $STATE_DIRECTORY,
    // or else beside the saved text. It is empty if there is no such place.
    std::string state_file() const;

    // Replaces the saved text. If that fails, no older text is left behind.
    Error save(std::string_view text) const;
    // Returns the saved text, or nothing if there is none.
    std::optional<std::string> load() const;

private:
    SavedConfig() = default;
    Error take_lock(const std::string& path, Fd& lock);

    std::string path_;
    // This is the path of the file that holds the saved text.
    std::string record_;
    std::string folder_;
    // This is `path_` with its symbolic links resolved.
    std::string target_;
    Fd lock_;
    Fd target_lock_;
    // This says why nothing can be saved, if the runtime folder cannot be used.
    Error unavailable_;
};

} // namespace vaiod
