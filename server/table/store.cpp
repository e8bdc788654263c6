#include "server/table/store.h"

#include <cstdio>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>

#include "hal/io/files.h"
#include "hal/io/log.h"
#include "proto/text.h"

namespace vaiod {
namespace {

constexpr std::string_view heading = "vaiod state 1";

// The old file stays whole until the new one is on the disk.
Error replace_file(const std::string& path, const std::string& text) {
    const std::string folder = path.substr(0, path.rfind('/'));
    const std::string draft = path + ".new";
    mkdir(folder.c_str(), 0755);
    const Fd file(open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0644));
    // A short write does not set errno, so the likely reason is set beforehand.
    errno = file ? ENOSPC : errno;
    if (!file || write(file.get(), text.data(), text.size()) != std::ssize(text) ||
        fsync(file.get()) < 0 || rename(draft.c_str(), path.c_str()) < 0)
        return os_failure("write {}", path);
    fsync(Fd(open(folder.c_str(), O_RDONLY | O_CLOEXEC)).get());
    return {};
}

} // namespace

void Store::open(std::string path) {
    path_ = std::move(path);
    const std::optional<std::string> text = read_bytes(
        Fd(::open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK)), 1 << 20);
    if (!text)
        return;
    std::string_view lines = *text;
    bool is_sound = take_until(lines, '\n') == heading && text->ends_with('\n');
    while (!lines.empty()) {
        std::string_view line = take_until(lines, '\n');
        const auto number = parse_number<uint64_t>(take_until(line, ' '));
        if (number && *number <= INT64_MAX && !line.empty())
            numbers_[std::string(line)] = *number;
        else
            is_sound = false;
    }
    if (!is_sound)
        unreadable_ =
            failure("Could not read all of {0}: it is damaged, or from a later version; it "
                    "is kept as {0}.damaged, and part numbers may start again",
                    path_);
    if (!is_sound)
        std::ignore = replace_file(path_ + ".damaged", *text);
}

std::optional<uint64_t> Store::get(const std::string& key) {
    if (const Error error = std::exchange(unreadable_, {}))
        log_line(Level::warning, error.text);
    const auto found = numbers_.find(key);
    return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

void Store::set(const std::string& key, uint64_t number) {
    numbers_[key] = number;
    is_changed_ = !path_.empty();
    write_.schedule();
}

std::string Store::take_text() {
    is_changed_ = false;
    std::string text = fmt::format("{}\n", heading);
    for (const auto& [key, number] : numbers_)
        text += fmt::format("{} {}\n", number, key);
    return text;
}

void Store::flush() {
    if (is_changed_)
        report(replace_file(path_, take_text()));
}

void Store::write_later() {
    if (!is_changed_ || (worker_ && worker_->busy()))
        return;
    if (!worker_)
        worker_.emplace();
    if (const Error error = worker_->start(Worker::Reserve::use))
        return report(error);
    const auto error = std::make_shared<Error>();
    worker_->run([error, path = path_, text = take_text()] { *error = replace_file(path, text); },
                 [this, error] {
                     report(*error);
                     write_later();
                 });
}

void Store::report(const Error& error) {
    if (!std::exchange(is_failing_, static_cast<bool>(error)) && error)
        log(Level::warning, "{}; part numbers may repeat after a restart", error.text);
}

} // namespace vaiod
