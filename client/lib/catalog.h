#pragma once

#include <optional>

#include "client/lib/record.h"
#include "client/lib/remote.h"
#include "hal/io/error.h"

namespace vaiod::client {

struct Sample;

// A channel of the server's table. Another server than vaiod gives no name and no device.
struct Entry {
    uint32_t number = 0;
    bool is_input = true;
    uint32_t max = 1;
    std::string name;
    std::string device;
    // In real units, a value is value * factor + offset.
    std::optional<double> factor;
    double offset = 0;
    std::string unit;
    std::optional<uint64_t> id; // of an output
    Record traits;              // the other fields of +channels

    std::string label() const { return name.empty() ? std::to_string(number) : name; }
    Record record() const;                  // its number and name
    Record row(const Sample& sample) const; // as `vaioctl list` gives it
    // Every report of it is an event of its own, and no level.
    bool is_event() const;
    // A write that goes to no other output after a reload, and none after the server's `deadline`.
    std::string write_command(uint32_t value, Time deadline = never) const;
    // What a person typed: a number, on, off, 50%, or a number with the channel's unit.
    Result<uint32_t> parse_value(std::string_view text) const;
};

class Catalog {
public:
    Catalog() = default;
    explicit Catalog(Remote& remote);
    // From the reply to +channels, without the lines that make no sense.
    explicit Catalog(const std::vector<std::string>& lines);

    const std::vector<Entry>& entries() const { return entries_; }
    // By number or by name. Throws if there is none.
    const Entry& find(const std::string& word) const;
    const Entry* find(uint32_t number) const;
    std::vector<Entry> choose(const std::vector<std::string>& words) const; // with none, all

private:
    std::vector<Entry> entries_; // in order
};

// A channel's value, or why there is none.
struct Sample {
    std::optional<uint32_t> value;
    std::string error;
    std::string note;

    // From the reply to I. Nothing if it makes no sense.
    static std::optional<Sample> parse(const Reply& reply, uint32_t channel);
    void add_to(Record& record, const Entry& entry) const;
};

Sample read_channel(Remote& remote, const Entry& entry);

} // namespace vaiod::client
