#pragma once

#include <vector>

#include "server/ctl/failure.h"

namespace vaiod::ctl {

struct Options {
    std::string address;
    bool json = false;
    std::vector<std::string> channels;
    std::string value;
    std::vector<std::string> target; // DRIVER KEY=VALUE...
};

Status list(const Options& options);
Status get(const Options& options);
Status set(const Options& options);
Status monitor(const Options& options);
Status status(const Options& options);
Status scan(const Options& options);
Status control(const Options& options);

} // namespace vaiod::ctl
