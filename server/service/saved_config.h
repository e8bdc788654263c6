#pragma once

#include "hal/io/error.h"
#include "hal/io/fd.h"

namespace vaiod {

// The text of a configuration file as it was last applied, kept until the next boot for
// vaiod --safe. Whoever drives that file's hardware holds this.
class SavedConfig {
public:
    // Fails only if another process holds it. `path` is absolute.
    static Result<SavedConfig> lock(const std::string& path);
    // The file that was last applied, or `preferred` if that one ever was, or none was.
    static std::string find_file(const std::string& preferred);

    // Also locks the file that the path now leads to, if it is a link that was moved.
    Error follow_link();

    Error save(std::string_view text) const;
    std::optional<std::string> load() const;

private:
    SavedConfig() = default;
    Error take(const std::string& path, Fd& lock);

    std::string path_;
    std::string record_;
    std::string folder_;
    std::string target_; // of the path, if it is or has a link
    Fd lock_;
    Fd target_lock_;
    Error unavailable_;
};

} // namespace vaiod
