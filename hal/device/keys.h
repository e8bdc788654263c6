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
#include "hal/io/words.h"

// These types present the configuration file to drivers. Reading never stops at a mistake. The
// accessor records the mistake and returns nothing, and the caller may go on with any value, since
// a file with a mistake is never applied.

namespace vaiod {

// A Source holds what all the tables of one file share.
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

    // Relative paths start in this folder.
    std::string folder;
    std::vector<Mistake> mistakes;
    // A warning is about a setting that loads, but is unwise.
    std::vector<Mistake> warnings;
    std::map<std::string, Claim> claims;
};

struct Value {
    // The value had a syntax error, which has already been reported.
    struct Unreadable {};
    // The value is a date or a time, which no key takes.
    struct Other {};
    using List = std::vector<Value>;
    struct Table {
        std::vector<std::string> names;
        List values;
    };

    std::variant<Unreadable, Other, bool, int64_t, double, std::string, List, Table> data;
    unsigned line = 0;
};

class Keys;

// A Key is one key of a table, or one item of a list. An absent key is no mistake.
class Key {
public:
    Key(Keys& keys, std::string_view name, const Value* value)
        : keys_(&keys), name_(name), value_(value) {}

    explicit operator bool() const { return value_ != nullptr; }
    std::string_view name() const { return name_; }
    bool is_text() const;

    // Each accessor returns nothing if the key is absent. If the value has the wrong type or is out
    // of range, it records a mistake and returns nothing.
    std::optional<bool> flag() const;
    std::optional<int64_t> integer(int64_t lo, int64_t hi) const;
    std::optional<double> number(double lo, double hi) const;
    // The text must not be empty, and must have no control characters.
    std::optional<std::string> text() const;
    // Returns the text as a path. A relative path starts in the file's folder.
    std::optional<std::string> path() const;
    std::optional<Duration> duration(Duration lo = 1us, Duration hi = 24h) const;
    // Returns the items of a list, or none if the key is absent or wrong.
    std::vector<Key> items(size_t fewest, size_t most) const;
    // Returns the keys of an inline table, which the caller must finish(). The message for a value
    // that is no table shows `example`.
    std::optional<Keys> table(std::string_view example) const;

    // Returns the index of the value in `words`. Letter case is ignored.
    std::optional<size_t> choice(std::span<const std::string_view> words) const;
    template <class T>
    std::optional<T> choice(std::initializer_list<std::pair<std::string_view, T>> options) const {
        std::vector<std::string_view> words;
        for (const auto& option : options)
            words.push_back(option.first);
        const std::optional<size_t> index = choice(words);
        return index ? std::optional(options.begin()[*index].second) : std::nullopt;
    }

    // Records a mistake on the key's line. `text` says what is wrong, and what would be right.
    void mistake(std::string text) const;
    // Records a warning about a setting that loads, but will not do what the user expects.
    void warn(std::string text) const;
    // Records the mistake "KEY is VALUE; it must be WHAT", unless the key is absent.
    void must_be(std::string_view what) const;

    // Reserves a piece of hardware for this table. `what` must identify it in the whole file, as
    // "pin 7 of unit 1 on /dev/ttyACM0" does. A second claim records a mistake and returns false,
    // unless both claims give the same `sharing` and that is not empty.
    bool claim(const std::string& what, std::string_view sharing = "") const;
    // Works like claim(), but a second claim is only a warning, so the file still loads.
    bool claim_or_warn(const std::string& what, std::string_view sharing = "") const;

private:
    const Source::Claim* find_rival(const std::string& what, std::string_view sharing) const;
    template <class T>
    const T* get(std::string_view what) const;

    Keys* keys_;
    std::string_view name_;
    const Value* value_;
};

// Keys is one table of the file, with its key names in lower case. It remembers the names that it
// is asked for without copying them, so they must be string literals.
class Keys {
public:
    Keys(Source& source, std::string title, unsigned line)
        : source_(&source), title_(std::move(title)), line_(line) {}

    void add(std::string name, Value value);

    // Returns the key, which may be absent, and remembers that this table may have it.
    Key operator[](std::string_view name);
    // Returns every key. This is for a table in which the user chooses the names.
    std::vector<Key> all();
    // Returns the key, and records a mistake if it is absent. The message suggests `example`, which
    // is a value as it would stand in the file.
    Key need(std::string_view name, std::string_view example);
    // Returns whichever of these keys is present. Having none or several is a mistake.
    Key need_one_of(std::initializer_list<std::string_view> names);

    // Returns a key that stands for the whole table, so that the table can make a claim.
    Key heading() { return {*this, "", nullptr}; }
    unsigned line() const { return line_; }

    // Records a mistake on the line of the table's heading.
    void mistake(std::string text);
    // Counts the mistakes of the whole file, not only those of this table.
    size_t mistakes_so_far() const { return source_->mistakes.size(); }
    // Returns true if none of the table's values had a syntax error.
    bool is_readable() const;
    bool has_unasked() const {
        return std::ranges::any_of(entries_, [](const Entry& entry) { return !entry.asked; });
    }
    // Records a mistake for each key that nobody has asked for. If $VAIOD_TRACE_KEYS is set, it
    // also prints each name that was asked for on standard error.
    void finish();
    // Tells finish() that the remaining keys cannot be judged, as when the driver is unknown.
    void give_up() { given_up_ = true; }

    // Returns all keys but those in `except`, with their values, as a text that is equal for two
    // tables that say the same.
    std::string canonical_text(std::span<const std::string_view> except = {}) const;

private:
    friend class Key;
    struct Entry {
        std::string name;
        Value value;
        bool asked = false;
    };

    Source* source_;
    // Messages call the table by this title, such as "[channel.3]".
    std::string title_;
    unsigned line_;
    std::vector<Entry> entries_;
    // These are the names that have been asked for, whether or not the table has them.
    std::vector<std::string_view> known_;
    // These are the names that need() has not found.
    std::vector<std::string_view> missing_;
    bool given_up_ = false;
};

} // namespace vaiod
