#include "server/ctl/catalog.h"
#include "server/ctl/verbs.h"

namespace vaiod::ctl {

Status list(const Options& options) {
    Remote remote(options.address);
    const Catalog catalog(remote);
    std::vector<Record> records;
    bool has_errors = false;
    for (const Entry& entry : catalog.entries()) {
        Record& record = records.emplace_back(entry.record());
        record.add("direction", entry.is_input ? "input" : "output");
        record.add("device", entry.device);
        record.add("max", entry.max);
        const Sample sample = read_channel(remote, entry);
        sample.add_to(record);
        has_errors = has_errors || !sample.value;
    }

    std::vector<std::string_view> columns{"channel", "name", "direction", "device", "max", "value"};
    if (has_errors)
        columns.emplace_back("error");
    if (options.json)
        print_json(records);
    else
        print_table(records, columns);
    return Status::success;
}

} // namespace vaiod::ctl
