#pragma once

#include <optional>
#include <vector>

#include "client/ctl/print.h"
#include "client/lib/remote.h"

namespace vaiod::ctl {

struct Options {
    Destination server;
    bool json = false;
    bool names = false;
    bool vcd = false;
    std::optional<uint64_t> count;
    std::optional<Duration> timeout;
    std::vector<std::string> channels;
    std::string value;
    // The target of scan and control has the words DRIVER KEY=VALUE...
    std::vector<std::string> target;
};

// Each function carries out the verb of its name, which vaioctl(1) describes. It may throw a
// Failure.
Status list(const Options& options);
Status get(const Options& options);
Status set(const Options& options);
Status monitor(const Options& options);
Status watch(const Options& options);
Status status(const Options& options);
Status scan(const Options& options);
Status control(const Options& options);

} // namespace vaiod::ctl
