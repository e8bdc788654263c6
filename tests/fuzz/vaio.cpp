#include <clocale>
#include <cstdlib>
#include <cwctype>

#include "hal/io/tcp.h"
#include "proto/text.h"
#include "proto/vaio.h"
#include "tests/fuzz/fuzz.h"

namespace vaiod {
namespace {

using namespace vaio;

// The C library is the judge of UTF-8.
bool is_clean(std::string_view text) {
    static const bool has_locale = std::setlocale(LC_CTYPE, "C.UTF-8");
    assert(has_locale);
    const std::string ended(text);
    std::wstring wide(text.size(), 0);
    const size_t size = std::mbstowcs(wide.data(), ended.c_str(), wide.size());
    return size <= wide.size() && ended.find('\0') == ended.npos &&
           std::none_of(wide.data(), wide.data() + size,
                        [](wint_t c) { return std::iswcntrl(c) || c > 0x10ffff; });
}

void check_text(std::string_view text, size_t limit) {
    const std::string shown = printable(text, limit);
    assert(shown.size() <= limit && is_clean(shown) && printable(shown, limit) == shown);
    assert(trim(trim(text)) == trim(text) && lower_case(text).size() == text.size());

    std::string reply;
    append_error(reply, Code::other, text);
    assert(reply.size() <= longest_line && reply.starts_with("E 6 ") && reply.ends_with('\n'));
    reply.pop_back();
    assert(is_clean(reply));
}

void check_line(std::string_view line) {
    const Command command = parse_command(line);
    assert(line.find(command.text) != line.npos && is_clean(command.mistake));
    if (command.verb == Verb::output && command.mistake.empty()) {
        std::string again = "O ";
        append_reading(again, {command.channel.value(), command.value}, '\r');
        const Command same = parse_command(again);
        assert(same.mistake.empty() && same.channel == command.channel &&
               same.value == command.value);
    }
    if (const auto reading = parse_reading(line)) {
        std::string again;
        append_reading(again, *reading);
        assert(parse_reading(trim(again)) == reading);
    }
}

void check_endpoint(std::string_view text, uint16_t default_port) {
    const auto endpoint = parse_endpoint(text, default_port);
    if (!endpoint)
        return;
    assert(endpoint->port != 0 && is_clean(endpoint->text()));
    const auto same = parse_endpoint(endpoint->text());
    assert(same && same->host == endpoint->host && same->port == endpoint->port);
}

} // namespace

void check(Fuzz input) {
    const uint8_t number = input.byte();
    check_text(input.text(), number);
    check_line(input.text());
    check_endpoint(input.text(), number);
}

} // namespace vaiod
