#include <algorithm>

#include <fmt/core.h>

#include "client/ctl/verbs.h"
#include "client/lib/snapshot.h"

namespace vaiod::ctl {
namespace {

void print_node(const Record& node) {
    const bool is_device = node.text("name") == node.text("device");
    const std::string indent(is_device ? 0 : 2, ' ');
    fmt::print("{}{}{}: {}\n", indent, node.text("name"),
               is_device ? " (" + node.text("driver") + ")" : "",
               paint(node.text("state"), node.text("state") == "up" ? Paint::good : Paint::bad));
    std::string counters;
    for (auto [key, field] : node.fields) {
        const std::string text = node.text(key);
        std::replace(key.begin(), key.end(), '_', ' ');
        if (std::holds_alternative<uint64_t>(field))
            counters += fmt::format("{}{} {}", counters.empty() ? "" : ", ", key, text);
        else if (!text.empty() && key != "name" && key != "device" && key != "driver" &&
                 key != "state")
            fmt::print("{}    {}: {}\n", indent, key, text);
    }
    fmt::print("{}    {}\n", indent, counters);
}

} // namespace

Status status(const Options& options) {
    const Reply reply = Remote(options.server).ask("+status");
    if (reply.code)
        throw Failure{Status::refused, "This server does not report its devices: " + reply.error};
    const std::vector<Record> nodes = parse_records(reply);
    if (options.json)
        print_json(nodes);
    else if (nodes.empty())
        fmt::print("No devices are configured.\n");
    else
        std::for_each(nodes.begin(), nodes.end(), print_node);
    return Status::success;
}

} // namespace vaiod::ctl
