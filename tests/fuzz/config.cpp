#include <sys/mman.h>
#include <unistd.h>

#include "hal/io/fd.h"
#include "hal/io/files.h"
#include "proto/text.h"
#include "server/config/config.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

// Through a file, where UTF-16 and CRLF are undone.
Result<std::string> as_document(Bytes bytes) {
    const Fd file(memfd_create("vaiod.toml", 0));
    const ssize_t written = write(file.get(), bytes.data(), bytes.size());
    assert(written == static_cast<ssize_t>(bytes.size()));
    return read_text(fmt::format("/proc/self/fd/{}", file.get()));
}

void check_mistakes(std::string_view mistakes, std::string_view text) {
    const auto last_line = 1 + std::count(text.begin(), text.end(), '\n');
    while (!mistakes.empty()) {
        std::string_view line = take_until(mistakes, '\n');
        assert(printable(line, line.size()) == line);
        const std::string_view path = take_until(line, ':');
        const int number = parse_number<int>(take_until(line, ':')).value();
        assert(path == "vaiod.toml" && number >= 1 && number <= last_line && line.size() > 1);
    }
}

void check_channel(const ChannelConfig& channel) {
    assert(channel.number < most_channels && channel.device && channel.point);
    const auto span = channel.point->range.hi - channel.point->range.lo;
    assert(span > 0 && span <= UINT32_MAX && channel.rest() <= channel.max());
    assert(channel.safe.value_or(0) <= channel.max());
    assert(channel.initial.value_or(0) <= channel.max());
}

} // namespace

void check(Fuzz input) {
    const Result<std::string> text = as_document(input.rest());
    if (!text)
        return;
    const Result<Config> config = parse_config(*text, "vaiod.toml");
    if (!config)
        return check_mistakes(config.error().text, *text);
    for (const ChannelConfig& channel : config->channels)
        check_channel(channel);
}

} // namespace vaiod
