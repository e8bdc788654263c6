#pragma once

#include <optional>

#include "client/lib/record.h"
#include "client/lib/remote.h"

namespace vaiod::client {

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
    std::string note; // on its last reading

    std::string label() const { return name.empty() ? std::to_string(number) : name; }
    Record record() const; // its number and name
};

class Catalog {
public:
    explicit Catalog(Remote& remote);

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

    void add_to(Record& record, const Entry& entry) const;
};

Sample read_channel(Remote& remote, const Entry& entry);

} // namespace vaiod::client
