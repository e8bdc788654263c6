#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"

namespace vaiod::ctl {

Status list(const Options& options) {
    Remote remote(options.server);
    const Catalog catalog(remote);
    if (options.names && !options.json) {
        for (const Entry& entry : catalog.entries())
            fmt::print("{}\n", entry.label());
        return Status::success;
    }
    std::vector<Sample> samples;
    if (!options.names)
        for (const Entry& entry : catalog.entries())
            samples.push_back(read_channel(remote, entry));
    const Catalog after =
        // The catalog is read again, so that its notes describe the readings just taken.
        options.names ? Catalog() : Catalog(remote);
    std::vector<Record> records;
    for (const Entry& entry : catalog.entries()) {
        if (const Entry* again = after.find(entry.number))
            samples[records.size()].note = again->traits.text("note");
        records.push_back(options.names ? entry.record() : entry.row(samples[records.size()]));
    }
    if (options.json)
        print_json(records);
    else
        print_table(records, {"channel", "name", "direction", "device", "max", "value", "real",
                              "note", "error"});
    return Status::success;
}

} // namespace vaiod::ctl
