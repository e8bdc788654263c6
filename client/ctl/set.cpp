#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"

namespace vaiod::ctl {

Status set(const Options& options) {
    Remote remote(options.server);
    const Entry entry = Catalog(remote).find(options.channels.front());
    const Result<uint32_t> value = entry.parse_value(options.value);
    if (!value)
        throw Failure{Status::usage, value.error().text};
    const Reply reply = remote.ask(entry.write_command(*value));
    if (reply.code)
        throw Failure{Status::refused,
                      fmt::format("Could not set {}: {}", entry.label(), reply.error)};
    return Status::success;
}

} // namespace vaiod::ctl
