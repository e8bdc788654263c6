#include <fmt/core.h>

#include "proto/vaio.h"
#include "server/ctl/catalog.h"
#include "server/ctl/verbs.h"

namespace vaiod::ctl {

Status monitor(const Options& options) {
    Remote remote(options.address);
    const Catalog catalog(remote);
    if (options.channels.empty())
        remote.demand("A");
    for (const std::string& word : options.channels)
        remote.demand(fmt::format("A {}", catalog.find(word).number));
    remote.send("L");
    if (isatty(STDERR_FILENO))
        fmt::print(stderr, "Waiting for events; Ctrl-C ends it.\n");

    for (;;) {
        const std::string line = remote.read_line();
        const auto event = vaio::parse_reading(line);
        if (!event)
            throw remote.nonsense(line);
        const Entry* known = catalog.find(event->channel);
        const Entry entry = known ? *known : Entry{event->channel};
        if (options.json) {
            Record record = entry.record();
            record.add("value", event->value);
            print_json(record);
        } else {
            fmt::print("{} {}\n", entry.label(), event->value);
        }
        if (!remote.has_line())
            std::fflush(stdout);
    }
}

} // namespace vaiod::ctl
