#include "hal/io/files.h"

#include <cstdio>

#include <fcntl.h>

#include "proto/vaio.h"

namespace vaiod {
namespace {

constexpr size_t largest_file = 1 << 20;
constexpr size_t longest_password = vaio::longest_line - std::string_view("C \r\n").size();

// Converts UTF-16, which Notepad calls "Unicode", to UTF-8. `text` starts with the byte order mark.
std::string from_utf16(std::string_view text) {
    const size_t high = text[0] == '\xfe' ? 0 : 1;
    const auto unit = [&](size_t at) -> uint32_t {
        return static_cast<uint8_t>(text[at + high]) << 8 |
               static_cast<uint8_t>(text[at + 1 - high]);
    };
    std::string result;
    for (size_t at = 2; at + 1 < text.size(); at += 2) {
        uint32_t code = unit(at);
        if (code >> 10 == 0xd800 >> 10 && at + 3 < text.size())
            code = 0x10000 + ((code & 0x3ff) << 10) + (unit(at += 2) & 0x3ff);
        int tail = (code > 0x7f) + (code > 0x7ff) + (code > 0xffff);
        result += static_cast<char>((tail ? 0xff80U >> tail : 0) | code >> 6 * tail);
        while (tail-- > 0)
            result += static_cast<char>(0x80 | (code >> 6 * tail & 0x3f));
    }
    return result;
}

} // namespace

std::optional<std::string> read_bytes(const Fd& file, size_t limit) {
    std::string bytes;
    char block[4096];
    ssize_t size = 0;
    while (bytes.size() <= limit && (size = read(file.get(), block, sizeof block)) > 0)
        bytes.append(block, static_cast<size_t>(size));
    if (size < 0)
        return std::nullopt;
    return bytes;
}

Result<std::string> read_text(const std::string& path) {
    const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
    if (!file)
        return os_failure("open {}", path);
    std::optional<std::string> bytes = read_bytes(file, largest_file);
    if (!bytes)
        return os_failure("read {}", path);
    std::string& text = *bytes;
    if (text.size() > largest_file)
        return failure("Could not read {}: it is larger than the limit of 1 MiB", path);
    if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff"))
        text = from_utf16(text);
    if (text.starts_with("\xef\xbb\xbf"))
        text.erase(0, 3);

    std::string result;
    for (size_t i = 0; i < text.size(); ++i)
        if (text[i] != '\r' || text[i + 1] != '\n')
            result += text[i];
    return result;
}

Result<std::string> read_password(const std::string& path) {
    const Result<std::string> text = read_text(path);
    if (!text)
        return text.error();
    std::string password = text->substr(0, text->find_first_of("\r\n"));
    if (password.empty() || password.size() > longest_password)
        return failure("Could not use {}: its first line must be a password of 1 to {} bytes", path,
                       longest_password);
    return password;
}

Error replace_file(const std::string& path, std::string_view text, mode_t mode,
                   bool must_outlast_power_cut) {
    const std::string draft = path + ".new";
    const Fd file(open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, mode));
    // A short write does not set errno, so the likely reason is set beforehand.
    errno = file ? ENOSPC : errno;
    if (!file || write(file.get(), text.data(), text.size()) != std::ssize(text) ||
        (must_outlast_power_cut && fsync(file.get()) < 0) ||
        rename(draft.c_str(), path.c_str()) < 0)
        return os_failure("write {}", path);
    if (must_outlast_power_cut)
        fsync(Fd(open(path.substr(0, path.rfind('/')).c_str(), O_RDONLY | O_CLOEXEC)).get());
    return {};
}

} // namespace vaiod
