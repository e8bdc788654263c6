#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/catalog.h"
#include "proto/text.h"

namespace vaiod::ctl {

Status set(const Options& options) {
    const auto value = parse_number<uint32_t>(options.value);
    if (!value)
        throw Failure{Status::usage,
                      fmt::format("The value is {}; it must be a whole number from 0 to the "
                                  "channel's maximum",
                                  printable(options.value, 80))};
    Remote remote(options.server);
    const Entry entry = Catalog(remote).find(options.channels.front());
    const Reply reply = remote.ask(fmt::format("O {} {}", entry.number, *value));
    if (reply.code)
        throw Failure{Status::refused,
                      fmt::format("Could not set {}: {}", entry.label(), reply.error)};
    return Status::success;
}

} // namespace vaiod::ctl
