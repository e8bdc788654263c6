#include "client/lib/catalog.h"

#include <algorithm>
#include <cmath>

#include "hal/io/error.h"
#include "hal/io/words.h"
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

Record Entry::row(const Sample& sample) const {
    Record row = record();
    row.add("direction", is_input ? "input" : "output");
    row.add("device", device);
    row.add("max", max);
    sample.add_to(row, *this);
    row.add("note", sample.note);
    return row;
}

bool Entry::is_event() const {
    return traits.text("kind") == "message" || !traits.text("edge").empty();
}

std::string Entry::write_command(uint32_t value, Time deadline) const {
    return id ? fmt::format("+write {} {} {} {}", number, value, *id,
                            deadline.time_since_epoch() / 1ns)
              : fmt::format("O {} {}", number, value);
}

Result<uint32_t> Entry::parse_value(std::string_view text) const {
    text = trim(text);
    const std::string word = lower_case(text);
    if (const auto whole = parse_number<uint32_t>(text))
        return *whole;
    if (word == "on" && max == 1)
        return 1U;
    if (word == "off" && (max == 1 || traits.text("kind") == "level"))
        return parse_number<uint32_t>(traits.text("rest")).value_or(0);

    double amount = 0;
    const char* last = text.data() + text.size();
    const auto [end, error] = std::from_chars(text.data(), last, amount);
    const std::string_view suffix = trim({end, last});
    const bool is_real = factor.value_or(0) != 0 && !unit.empty() && suffix == unit;
    if (error != std::errc{} || (!is_real && suffix != "%"))
        return failure("The value is {}; it must be a whole number from 0 to {}, {}",
                       printable(text, 80), max,
                       max == 1       ? "on or off"
                       : unit.empty() ? "or a share such as 50%"
                                      : "a share such as 50%, or a number with the unit " + unit);
    const double steps = std::round(is_real ? (amount - offset) / *factor : amount / 100 * max);
    if (steps >= 0 && steps <= max && (is_real || (amount >= 0 && amount <= 100)))
        return static_cast<uint32_t>(steps);
    const double far_end = is_real ? offset + *factor * max : 100;
    const double near_end = is_real ? offset : 0;
    return failure("The value is {}; it must be from {:g} to {:g} {}", printable(text, 80),
                   std::min(near_end, far_end), std::max(near_end, far_end), suffix);
}

Catalog::Catalog(const std::vector<std::string>& lines) {
    for (const std::string& line : lines) {
        Record record = Record::parse(line);
        const auto number = parse_number<uint32_t>(record.text("channel"));
        const auto max = parse_number<uint32_t>(record.text("max"));
        if (!number || !max)
            continue;
        entries_.push_back({*number, record.text("direction") == "input", *max, record.text("name"),
                            record.text("device"), parse_real(record.text("factor")),
                            parse_real(record.text("offset")).value_or(0), record.text("unit"),
                            parse_number<uint64_t>(record.text("id"))});
        // The traits keep only the fields that have no member, since there may be thousands of
        // entries.
        std::erase_if(record.fields, [](const auto& field) {
            constexpr std::string_view taken[] = {"channel", "name",   "direction", "max", "device",
                                                  "factor",  "offset", "unit",      "id"};
            return std::ranges::count(taken, field.first) > 0;
        });
        entries_.back().traits = record;
    }
}

Catalog::Catalog(Remote& remote) {
    const Reply described = remote.ask("+channels");
    entries_ = Catalog(described.lines).entries_;
    if (entries_.size() != described.lines.size())
        throw remote.protocol_failure(described.lines.front());
    if (described.code == 0)
        return;
    for (const std::string& line : remote.ask_or_throw("Q")) {
        const auto max = parse_number<uint32_t>(trim(std::string_view(line).substr(1)));
        if (!max)
            throw remote.protocol_failure(line);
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

std::optional<Sample> Sample::parse(const Reply& reply, uint32_t channel) {
    if (reply.code)
        return Sample{.error = reply.error};
    const auto reading = vaio::parse_reading(reply.lines.empty() ? "" : reply.lines[0]);
    if (!reading || reading->channel != channel)
        return std::nullopt;
    return Sample{reading->value};
}

Sample read_channel(Remote& remote, const Entry& entry) {
    const Reply reply = remote.ask(fmt::format("I {}", entry.number));
    if (const std::optional<Sample> sample = Sample::parse(reply, entry.number))
        return *sample;
    throw remote.protocol_failure(reply.lines.empty() ? "" : reply.lines[0]);
}

} // namespace vaiod::client
