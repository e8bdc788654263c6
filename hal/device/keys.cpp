#include "hal/device/keys.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numeric>

#include <fmt/core.h>

#include "proto/text.h"

namespace vaiod {
namespace {

std::string spell(const Value& value) {
    if (const auto* flag = std::get_if<bool>(&value.data))
        return *flag ? "true" : "false";
    if (const auto* integer = std::get_if<int64_t>(&value.data))
        return std::to_string(*integer);
    if (const auto* number = std::get_if<double>(&value.data))
        return fmt::format("{:#}", *number);
    if (const auto* text = std::get_if<std::string>(&value.data))
        return '"' + *text + '"';
    std::string items;
    if (const auto* table = std::get_if<Value::Table>(&value.data)) {
        for (size_t i = 0; i < table->names.size(); ++i)
            items +=
                fmt::format("{} {} = {}", i ? "," : "", table->names[i], spell(table->values[i]));
        return '{' + items + " }";
    }
    const auto* list = std::get_if<Value::List>(&value.data);
    if (!list)
        return "a date";
    for (const Value& item : *list)
        items += (items.empty() ? "" : ", ") + spell(item);
    return '[' + items + ']';
}

// Joins the words as in "a, b or c".
std::string alternatives(std::span<const std::string_view> words, std::string_view quote) {
    std::string result;
    for (size_t i = 0; i < words.size(); ++i)
        result += fmt::format("{0}{1}{2}{1}",
                              i == 0                 ? ""
                              : i + 1 < words.size() ? ", "
                                                     : " or ",
                              quote, words[i]);
    return result;
}

} // namespace

template <class T>
const T* Key::get(std::string_view what) const {
    const T* content = value_ ? std::get_if<T>(&value_->data) : nullptr;
    if (!content)
        must_be(what);
    return content;
}

bool Key::is_text() const {
    return value_ && std::holds_alternative<std::string>(value_->data);
}

std::optional<bool> Key::flag() const {
    const auto* flag = get<bool>("true or false, without quotes");
    return flag ? std::optional(*flag) : std::nullopt;
}

std::optional<int64_t> Key::integer(int64_t lo, int64_t hi) const {
    if (!value_)
        return std::nullopt;
    const auto* integer = std::get_if<int64_t>(&value_->data);
    if (integer && *integer >= lo && *integer <= hi)
        return *integer;
    must_be(
        fmt::format("a whole number from {} to {}{}", lo, hi, is_text() ? ", without quotes" : ""));
    return std::nullopt;
}

std::optional<double> Key::number(double lo, double hi) const {
    if (!value_)
        return std::nullopt;
    double number = NAN;
    if (const auto* integer = std::get_if<int64_t>(&value_->data))
        number = static_cast<double>(*integer);
    if (const auto* real = std::get_if<double>(&value_->data))
        number = *real;
    if (number >= lo && number <= hi)
        return number;
    must_be(fmt::format("a number from {} to {}{}", lo, hi, is_text() ? ", without quotes" : ""));
    return std::nullopt;
}

std::optional<std::string> Key::text() const {
    const auto* text = get<std::string>("text in quotes");
    if (!text)
        return std::nullopt;
    if (!text->empty() && printable(*text, text->size()) == *text)
        return *text;
    must_be("text that is not empty and has no control characters");
    return std::nullopt;
}

std::optional<std::string> Key::path() const {
    std::optional<std::string> path = text();
    if (path && !path->starts_with('/'))
        return keys_->source_->folder + '/' + *path;
    return path;
}

std::optional<Duration> Key::duration(Duration lo, Duration hi) const {
    if (!value_)
        return std::nullopt;
    const auto duration =
        is_text() ? parse_duration(std::get<std::string>(value_->data)) : std::nullopt;
    if (!duration)
        must_be(R"(a duration in quotes, with us, ms or s, such as "20ms")");
    else if (*duration < lo || *duration > hi)
        must_be(fmt::format(R"(from "{}" to "{}")", to_string(lo), to_string(hi)));
    else
        return duration;
    return std::nullopt;
}

std::vector<Key> Key::items(size_t fewest, size_t most) const {
    std::vector<Key> items;
    if (!value_)
        return items;
    const auto* list = std::get_if<Value::List>(&value_->data);
    if (!list || list->size() < fewest || list->size() > most) {
        must_be(fmt::format("a list in [ ] of {}{} items", fewest,
                            most > fewest ? fmt::format(" to {}", most) : ""));
        return items;
    }
    for (const Value& item : *list)
        items.emplace_back(*keys_, name_, &item);
    return items;
}

std::optional<Keys> Key::table(std::string_view example) const {
    const auto* table = get<Value::Table>(fmt::format("a table, such as {}", example));
    if (!table)
        return std::nullopt;
    Keys keys(*keys_->source_, std::string(name_), value_->line);
    for (size_t i = 0; i < table->names.size(); ++i)
        keys.add(table->names[i], table->values[i]);
    return keys;
}

std::optional<size_t> Key::choice(std::span<const std::string_view> words) const {
    if (!value_)
        return std::nullopt;
    std::string word = is_text() ? lower_case(trim(std::get<std::string>(value_->data))) : "";
    // A hyphen counts as an underscore, since users know "pull-up" from gpioset.
    std::replace(word.begin(), word.end(), '-', '_');
    for (size_t i = 0; i < words.size(); ++i)
        if (lower_case(words[i]) == word)
            return i;
    must_be(alternatives(words, "\""));
    return std::nullopt;
}

void Key::mistake(std::string text) const {
    if (!value_)
        return keys_->mistake(std::move(text));
    if (!std::holds_alternative<Value::Unreadable>(value_->data))
        keys_->source_->mistakes.push_back({value_->line, std::move(text)});
}

void Key::warn(std::string text) const {
    keys_->source_->warnings.push_back({value_ ? value_->line : keys_->line_, std::move(text)});
}

void Key::must_be(std::string_view what) const {
    if (!value_)
        return;
    const std::string text = printable(spell(*value_), 80);
    const auto has = [&](const char* part) { return text.find(part) != std::string::npos; };
    mistake(fmt::format("{} is {}{}; it must be {}", name_, text,
                        has("\u00a0") || has("\u202f") ? ", with a no-break space in it"
                        : has("“") || has("”")         ? ", with typographic quotes in it"
                                                       : "",
                        what));
}

// Returns an earlier claim that conflicts with this one, or null. A first claim is recorded.
const Source::Claim* Key::find_rival(const std::string& what, std::string_view sharing) const {
    const unsigned line = value_ ? value_->line : keys_->line_;
    const auto [place, first] = keys_->source_->claims.try_emplace(
        what, Source::Claim{keys_->title_, line, std::string(sharing)});
    return first || (!sharing.empty() && place->second.sharing == sharing) ? nullptr
                                                                           : &place->second;
}

bool Key::claim(const std::string& what, std::string_view sharing) const {
    const Source::Claim* other = find_rival(what, sharing);
    if (other)
        mistake(fmt::format("{} is already used by {} on line {}; choose another, {}", what,
                            other->title, other->line,
                            sharing.empty() || other->sharing.empty()
                                ? "or remove one of them"
                                : "or give both the same settings"));
    return !other;
}

bool Key::claim_or_warn(const std::string& what, std::string_view sharing) const {
    const Source::Claim* other = find_rival(what, sharing);
    if (other)
        warn(
            fmt::format("{} is also written by {} on line {}, so each undoes the other; remove one",
                        what, other->title, other->line));
    return !other;
}

void Keys::add(std::string name, Value value) {
    entries_.push_back({std::move(name), std::move(value)});
}

Key Keys::operator[](std::string_view name) {
    known_.push_back(name);
    for (Entry& entry : entries_) {
        if (entry.name == name) {
            entry.asked = true;
            return {*this, name, &entry.value};
        }
    }
    return {*this, name, nullptr};
}

std::vector<Key> Keys::all() {
    std::vector<Key> keys;
    for (Entry& entry : entries_) {
        entry.asked = true;
        keys.emplace_back(*this, entry.name, &entry.value);
    }
    return keys;
}

Key Keys::need(std::string_view name, std::string_view example) {
    const Key key = (*this)[name];
    if (key)
        return key;
    missing_.push_back(name);
    mistake(fmt::format("{0} has no {1}; add a line such as {1} = {2}", title_, name, example));
    return key;
}

Key Keys::need_one_of(std::initializer_list<std::string_view> names) {
    Key found(*this, "", nullptr);
    for (std::string_view name : names) {
        const Key key = (*this)[name];
        if (key && found)
            key.mistake(fmt::format("{} has both {} and {}; keep one", title_, found.name(), name));
        else if (key)
            found = key;
    }
    if (!found)
        mistake(fmt::format("{} needs {}", title_, alternatives(names, "")));
    return found;
}

void Keys::mistake(std::string text) {
    source_->mistakes.push_back({line_, std::move(text)});
}

bool Keys::is_readable() const {
    return std::none_of(entries_.begin(), entries_.end(), [](const Entry& entry) {
        return std::holds_alternative<Value::Unreadable>(entry.value.data);
    });
}

void Keys::finish() {
    // The test of the manual learns in this way which keys the programs read.
    static const bool is_traced = std::getenv("VAIOD_TRACE_KEYS") != nullptr;
    if (is_traced)
        for (const std::string_view name : known_)
            fmt::print(stderr, "key: {}\n", name);

    for (const Entry& entry : entries_) {
        const auto misspells = [&](std::string_view name) {
            return edit_distance(entry.name.substr(0, 64), name) <= 2;
        };
        if (entry.asked || (given_up_ && std::none_of(missing_.begin(), missing_.end(), misspells)))
            continue;
        const std::string_view offer = known_.empty() ? "none" : nearest(entry.name, known_);
        source_->mistakes.push_back(
            {entry.value.line,
             offer == entry.name
                 ? fmt::format("{} has {} twice; keep one", title_, offer)
                 : fmt::format("unknown key {} in {}; the nearest key that fits here is {}",
                               printable(entry.name, 80), title_, offer)});
    }
    known_ = std::vector<std::string_view>();
}

std::string Keys::canonical_text(std::span<const std::string_view> except) const {
    std::vector<std::string> lines;
    for (const Entry& entry : entries_)
        if (std::ranges::count(except, entry.name) == 0)
            lines.push_back(entry.name + '=' + spell(entry.value) + '\n');
    std::sort(lines.begin(), lines.end());
    return std::accumulate(lines.begin(), lines.end(), std::string());
}

} // namespace vaiod
