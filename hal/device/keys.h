#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "hal/io/clock.h"

// The configuration file as drivers see it. Reading never stops at a mistake: the accessor notes
// it and returns nothing, and the reader goes on with any value, since the result is thrown away.

namespace vaiod {

// What the tables of one file share.
struct Source {
    struct Mistake {
        unsigned line;
        std::string text;

        bool operator==(const Mistake&) const = default;
    };
    struct Claim {
        std::string title;
        unsigned line;
        std::string sharing;
    };

    std::string folder; // where relative paths start
    std::vector<Mistake> mistakes;
    std::vector<Mistake> warnings; // of what loads, but is unwise
    std::map<std::string, Claim> claims;
};

struct Value {
    struct Unreadable {}; // a syntax error, which is reported already
    struct Other {};      // a date
    using List = std::vector<Value>;
    struct Table {
        std::vector<std::string> names;
        List values;
    };

    std::variant<Unreadable, Other, bool, int64_t, double, std::string, List, Table> data;
    unsigned line = 0;
};

class Keys;

// One key of a table, or one item of a list. An absent key reads as nothing and is no mistake.
class Key {
public:
    Key(Keys& keys, std::string_view name, const Value* value)
        : keys_(&keys), name_(name), value_(value) {}

    explicit operator bool() const { return value_ != nullptr; }
    std::string_view name() const { return name_; }
    bool is_text() const;

    std::optional<bool> flag() const;
    std::optional<int64_t> integer(int64_t lo, int64_t hi) const;
    std::optional<double> number(double lo, double hi) const;
    std::optional<std::string> text() const; // not empty, no control characters
    std::optional<std::string> path() const;
    std::optional<Duration> duration(Duration lo = 1us, Duration hi = 24h) const;
    // Empty if the key is absent or wrong.
    std::vector<Key> items(size_t fewest, size_t most) const;
    // The keys of an inline table, which the caller must finish(). `example` shows one.
    std::optional<Keys> table(std::string_view example) const;

    // Which of `words` it is, in any letter case.
    std::optional<size_t> choice(std::span<const std::string_view> words) const;
    template <class T>
    std::optional<T> choice(std::initializer_list<std::pair<std::string_view, T>> options) const {
        std::vector<std::string_view> words;
        for (const auto& option : options)
            words.push_back(option.first);
        const std::optional<size_t> index = choice(words);
        return index ? std::optional(options.begin()[*index].second) : std::nullopt;
    }

    // Notes a mistake on the key's line: what is wrong, and what would be right.
    void mistake(std::string text) const;
    // Notes what loads, but will not do what the user expects.
    void warn(std::string text) const;
    // "KEY is VALUE; it must be WHAT"
    void must_be(std::string_view what) const;

    // Takes a piece of hardware for this table; `what` names it among all in the file ("pin 7 of
    // unit 1 on /dev/ttyACM0"). A second claim is a mistake, unless both give the same `sharing`.
    bool claim(const std::string& what, std::string_view sharing = "") const;
    // The same, where a second claim must still load.
    bool claim_or_warn(const std::string& what, std::string_view sharing = "") const;

private:
    const Source::Claim* find_rival(const std::string& what, std::string_view sharing) const;
    template <class T>
    const T* get(std::string_view what) const;

    Keys* keys_;
    std::string_view name_;
    const Value* value_;
};

// One table of the file. Key names are in lower case, and those asked for must be literals.
class Keys {
public:
    Keys(Source& source, std::string title, unsigned line)
        : source_(&source), title_(std::move(title)), line_(line) {}

    void add(std::string name, Value value);

    Key operator[](std::string_view name);
    std::vector<Key> all(); // for a table whose names are the user's
    // A key that must be there. `example` is a value as it would stand in the file.
    Key need(std::string_view name, std::string_view example);
    // The one of these keys that is there. None, or several, is a mistake.
    Key need_one_of(std::initializer_list<std::string_view> names);

    // Stands for the table itself, in a claim.
    Key heading() { return {*this, "", nullptr}; }
    unsigned line() const { return line_; }

    void mistake(std::string text);
    size_t mistakes_so_far() const { return source_->mistakes.size(); } // in the whole file
    bool is_readable() const; // none of its values had a syntax error
    bool has_unasked() const {
        return std::ranges::any_of(entries_, [](const Entry& entry) { return !entry.asked; });
    }
    // Notes each key that nobody asked for as a mistake.
    void finish();
    // Says that the remaining keys cannot be judged, as when the driver is unknown.
    void give_up() { given_up_ = true; }

    // All keys but those named, with their values: equal if two tables say the same.
    std::string canonical_text(std::span<const std::string_view> except = {}) const;

private:
    friend class Key;
    struct Entry {
        std::string name;
        Value value;
        bool asked = false;
    };

    Source* source_;
    std::string title_; // "[channel.3]"
    unsigned line_;
    std::vector<Entry> entries_;
    std::vector<std::string_view> known_;
    std::vector<std::string_view> missing_;
    bool given_up_ = false;
};

// "2.5ms"
std::optional<Duration> parse_duration(std::string_view text);

// The candidate that `word` is most likely a misspelling of. There must be one.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates);

} // namespace vaiod
