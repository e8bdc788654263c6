#pragma once

#include <map>

#include "hal/io/worker.h"

namespace vaiod {

// The Store keeps numbers in a file, from one run of the daemon to the next. A failure to read or
// write the file is only a warning in the log.
//
// The file's first line is "vaiod state 1", where 1 is the format's version. Each further line has
// a number, a space and the number's key.
class Store : Pinned {
public:
    // Reads the file, which can block. Without this, nothing is kept.
    void open(std::string path);

    std::optional<uint64_t> get(const std::string& key);
    // The file is written soon afterwards, on a worker.
    void set(const std::string& key, uint64_t number);
    // Writes the file now if it is out of date, which can block.
    void flush();

private:
    std::string take_text();
    void write_later();
    void report(const Error& error);

    std::string path_;
    std::map<std::string, uint64_t> numbers_;
    Error unreadable_; // This is logged when a number is first needed.
    bool is_changed_ = false;
    bool is_failing_ = false;
    std::optional<Worker> worker_;
    Task write_{[this] { write_later(); }};
};

} // namespace vaiod
