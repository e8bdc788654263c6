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
    std::vector<Record> records;
    for (const Entry& entry : catalog.entries()) {
        Record& record = records.emplace_back(entry.record());
        if (options.names)
            continue;
        record.add("direction", entry.is_input ? "input" : "output");
        record.add("device", entry.device);
        record.add("max", entry.max);
        read_channel(remote, entry).add_to(record, entry);
    }
    if (!options.names) {
        const Catalog after(remote);
        for (size_t i = 0; i < records.size(); ++i) {
            const Entry* entry = after.find(catalog.entries()[i].number);
            records[i].add("note", entry ? entry->note : "");
        }
    }
    if (options.json)
        print_json(records);
    else
        print_table(records, {"channel", "name", "direction", "device", "max", "value", "real",
                              "note", "error"});
    return Status::success;
}

} // namespace vaiod::ctl
