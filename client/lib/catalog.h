#pragma once

#include <optional>

#include "client/lib/record.h"
#include "client/lib/remote.h"
#include "hal/io/error.h"

namespace vaiod::client {

struct Sample;

// An Entry describes one channel of the server's table. A server other than vaiod gives no name and
// no device.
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
    // An output's id lets the server refuse a write if a reload has changed the channel.
    std::optional<uint64_t> id;
    // The traits are the fields of +channels that have no member above.
    Record traits;

    std::string label() const { return name.empty() ? std::to_string(number) : name; }
    // Returns a record with the channel's number and name.
    Record record() const;
    // Returns the channel's row in `vaioctl list`.
    Record row(const Sample& sample) const;
    // Returns true if each report of the channel is an event of its own, and not a level that
    // lasts.
    bool is_event() const;
    // Returns the command that writes `value`. vaiod refuses it if a reload has put another output
    // at this number, or after `deadline` on the server's clock.
    std::string write_command(uint32_t value, Time deadline = never) const;
    // Parses a value that a person typed: a number, on, off, 50%, or a number with the channel's
    // unit.
    Result<uint32_t> parse_value(std::string_view text) const;
};

// A Catalog lists the channels of a server, without their values.
class Catalog {
public:
    Catalog() = default;
    // Asks the server for its channels. Throws a Failure if that fails.
    explicit Catalog(Remote& remote);
    // Reads the reply to +channels, and skips any line that cannot be parsed.
    explicit Catalog(const std::vector<std::string>& lines);

    const std::vector<Entry>& entries() const { return entries_; }
    // Finds a channel by its number or its name. Throws a Failure if there is none.
    const Entry& find(const std::string& word) const;
    // Returns null if no channel has this number.
    const Entry* find(uint32_t number) const;
    // Finds the channel for each word. An empty list chooses every channel.
    std::vector<Entry> choose(const std::vector<std::string>& words) const;

private:
    // The entries are sorted by number.
    std::vector<Entry> entries_;
};

// A Sample is a channel's value, or the reason why it has none.
struct Sample {
    std::optional<uint32_t> value;
    std::string error;
    std::string note;

    // Reads the reply to the command I. Returns nothing if it is no valid reply for `channel`.
    static std::optional<Sample> parse(const Reply& reply, uint32_t channel);
    // Adds the fields "value" and "error", and for a channel with a scale "real" and "unit".
    void add_to(Record& record, const Entry& entry) const;
};

// Reads one channel. The server's refusal becomes the sample's error, and a failed connection
// throws.
Sample read_channel(Remote& remote, const Entry& entry);

} // namespace vaiod::client
