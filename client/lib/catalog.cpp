#include "client/lib/catalog.h"

#include <algorithm>

#include "hal/device/keys.h"
#include "hal/io/error.h"
#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod::client {
namespace {

std::optional<double> parse_real(const std::string& text) {
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    return error == std::errc{} ? std::optional(number) : std::nullopt;
}

} // namespace

Record Entry::record() const {
    return {{{"channel", number}, {"name", name}}};
}

Catalog::Catalog(Remote& remote) {
    const Reply described = remote.ask("+channels");
    for (const std::string& line : described.lines) {
        const Record record = Record::parse(line);
        const auto number = parse_number<uint32_t>(record.text("channel"));
        const auto max = parse_number<uint32_t>(record.text("max"));
        if (!number || !max)
            throw remote.nonsense(line);
        entries_.push_back({*number, record.text("direction") == "input", *max, record.text("name"),
                            record.text("device"), parse_real(record.text("factor")),
                            parse_real(record.text("offset")).value_or(0), record.text("unit"),
                            record.text("note")});
    }
    if (described.code == 0)
        return;
    for (const std::string& line : remote.demand("Q")) {
        const auto max = parse_number<uint32_t>(trim(std::string_view(line).substr(1)));
        if (!max)
            throw remote.nonsense(line);
        entries_.push_back({static_cast<uint32_t>(entries_.size()), line[0] == 'I', *max});
    }
}

const Entry* Catalog::find(uint32_t number) const {
    const auto entry = std::partition_point(entries_.begin(), entries_.end(),
                                            [&](const Entry& e) { return e.number < number; });
    return entry != entries_.end() && entry->number == number ? &*entry : nullptr;
}

const Entry& Catalog::find(const std::string& word) const {
    const auto number = parse_number<uint32_t>(word);
    if (const Entry* entry = number ? find(*number) : nullptr)
        return *entry;
    std::vector<std::string_view> names;
    for (const Entry& entry : entries_) {
        if (entry.name.empty())
            continue;
        if (lower_case(entry.name) == lower_case(word))
            return entry;
        names.push_back(entry.name);
    }
    throw Failure{Status::refused,
                  fmt::format("There is no channel {}; {}", printable(word, 80),
                              number || names.empty()
                                  ? "vaioctl list shows those that there are"
                                  : fmt::format("the nearest name is {}", nearest(word, names)))};
}

std::vector<Entry> Catalog::choose(const std::vector<std::string>& words) const {
    std::vector<Entry> chosen;
    for (const std::string& word : words)
        chosen.push_back(find(word));
    return words.empty() ? entries_ : chosen;
}

void Sample::add_to(Record& record, const Entry& entry) const {
    record.add("value", value ? Record::Field(*value) : Record::Field());
    if (entry.factor) {
        record.add("real",
                   value ? Record::Field(*value * *entry.factor + entry.offset) : Record::Field());
        record.add("unit", entry.unit);
    }
    record.add("error", error);
}

Sample read_channel(Remote& remote, const Entry& entry) {
    const Reply reply = remote.ask(fmt::format("I {}", entry.number));
    if (reply.code)
        return {.error = reply.error};
    const std::string line = reply.lines.empty() ? "" : reply.lines[0];
    const auto reading = vaio::parse_reading(line);
    if (!reading || reading->channel != entry.number)
        throw remote.nonsense(line);
    return {reading->value};
}

} // namespace vaiod::client
