#include "server/table/store.h"

#include <utility>

#include <fcntl.h>
#include <sys/stat.h>

#include "hal/io/files.h"
#include "hal/io/log.h"
#include "proto/text.h"

namespace vaiod {
namespace {

constexpr std::string_view heading = "vaiod state 1";

Error save(const std::string& path, const std::string& text) {
    mkdir(path.substr(0, path.rfind('/')).c_str(), 0755);
    return replace_file(path, text, 0644, true);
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
    if (is_sound)
        return;
    unreadable_ = failure("Could not read all of {0}: it is damaged, or from a later version; it "
                          "is kept as {0}.damaged, and part numbers may start again",
                          path_);
    std::ignore = save(path_ + ".damaged", *text);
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
        report(save(path_, take_text()));
}

void Store::write_later() {
    if (!is_changed_ || (worker_ && worker_->busy()))
        return;
    if (!worker_)
        worker_.emplace();
    if (const Error error = worker_->start(Worker::Reserve::use))
        return report(error);
    const auto error = std::make_shared<Error>();
    worker_->run([error, path = path_, text = take_text()] { *error = save(path, text); },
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
