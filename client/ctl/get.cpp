#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"

namespace vaiod::ctl {

Status get(const Options& options) {
    Remote remote(options.server);
    const std::vector<Entry> entries = Catalog(remote).choose(options.channels);

    Status status = Status::success;
    std::vector<Record> records;
    for (const Entry& entry : entries) {
        const Sample sample = read_channel(remote, entry);
        if (!sample.value) {
            fmt::print(stderr, "vaioctl: Could not read {}: {}\n", entry.label(), sample.error);
            status = Status::refused;
        }
        if (options.json)
            sample.add_to(records.emplace_back(entry.record()), entry);
        else if (sample.value && entries.size() == 1)
            fmt::print("{}\n", *sample.value);
        else if (sample.value)
            fmt::print("{} {}\n", entry.label(), *sample.value);
    }
    if (options.json)
        print_json(records);
    return status;
}

} // namespace vaiod::ctl
