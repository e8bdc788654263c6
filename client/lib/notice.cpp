#include "client/lib/notice.h"

#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod::client {
namespace {

Duration nanoseconds(std::string_view text, Duration otherwise) {
    const auto count = parse_number<int64_t>(text);
    return count && *count >= 0 && *count < INT64_MAX / 2 ? *count * 1ns : otherwise;
}

} // namespace

NoticeReader::NoticeReader(const Reply& reply) {
    set_clocks(Record::parse(reply.lines.empty() ? "" : reply.lines[0]));
}

void NoticeReader::set_clocks(const Record& record) {
    local_ = now();
    monotonic_ = Time(nanoseconds(record.text("monotonic"), local_.time_since_epoch()));
    unix_time_ =
        nanoseconds(record.text("realtime"), std::chrono::system_clock::now().time_since_epoch());
}

std::optional<Notice> NoticeReader::read(std::string_view line) {
    const auto time_of = [this](std::string_view text) {
        return Time(nanoseconds(text, servers_now().time_since_epoch()));
    };
    if (const auto reading = vaio::parse_reading(line)) {
        take_until(line, ' ');
        take_until(line, ' ');
        return Notice{Notice::event, reading->channel, {reading->value}, time_of(line)};
    }
    const Record record = Record::parse(line);
    const std::string kind = record.text("notice");
    if (kind.empty())
        return std::nullopt;
    if (kind == "clock")
        set_clocks(record);
    // An unknown kind, from a later vaiod, is passed on as `clock`, which callers ignore.
    return Notice{
        kind == "value"    ? Notice::value
        : kind == "fault"  ? Notice::fault
        : kind == "reload" ? Notice::reload
                           : Notice::clock,
        parse_number<uint32_t>(record.text("channel")).value_or(0),
        {parse_number<uint32_t>(record.text("value")), record.text("error"), record.text("note")},
        time_of(record.text("time"))};
}

} // namespace vaiod::client
