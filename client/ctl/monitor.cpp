#include <algorithm>
#include <ctime>
#include <set>

#include <fmt/core.h>

#include "client/ctl/vcd.h"
#include "client/ctl/verbs.h"
#include "client/lib/notice.h"

namespace vaiod::ctl {
namespace {

void print_event(const Entry& entry, uint32_t value, Duration unix_time, bool json) {
    if (json) {
        Record record = entry.record();
        record.add("value", value);
        record.add("time_us", static_cast<uint64_t>(unix_time / 1us));
        return print_json(record);
    }
    const auto seconds = static_cast<time_t>(unix_time / 1s);
    tm local{};
    localtime_r(&seconds, &local);
    fmt::print("{:02}:{:02}:{:02}.{:06} {} {}\n", local.tm_hour, local.tm_min, local.tm_sec,
               unix_time % 1s / 1us, entry.label(), value);
}

// Warns of devices that are down, since their silence would pass for a quiet input.
void warn_of_faults(Remote& remote, const std::vector<Entry>& inputs) {
    const Reply status = remote.ask("+status");
    for (const std::string& line : status.lines) {
        const Record node = Record::parse(line);
        if (node.text("state") == "down" &&
            std::ranges::count(inputs, node.text("device"), &Entry::device) > 0)
            fmt::print(stderr, "vaioctl: {} is down: {}\n", node.text("name"),
                       node.text("last_error"));
    }
}

} // namespace

Status monitor(const Options& options) {
    if (options.vcd && options.json)
        throw Failure{Status::usage, "Give only one of --vcd and --json"};
    const Time deadline = options.timeout ? now() + *options.timeout : never;
    Remote remote(options.server, options.timeout);
    const Catalog catalog(remote);
    const Reply clocks = remote.ask("+notices");
    NoticeReader reader(clocks.code ? remote.ask("+stamps") : clocks);
    const Time start = reader.servers_now();
    std::vector<Entry> inputs = catalog.choose(options.channels);
    if (options.channels.empty()) {
        std::erase_if(inputs, [](const Entry& entry) { return !entry.is_input; });
        remote.ask_or_throw("A");
    } else {
        for (const Entry& input : inputs)
            remote.ask_or_throw(fmt::format("A {}", input.number));
    }
    warn_of_faults(remote, inputs);

    std::optional<Vcd> vcd;
    if (options.vcd) {
        vcd.emplace(inputs, start);
        for (const Entry& input : inputs)
            vcd->change(input.number, read_channel(remote, input).value, start);
    }
    catch_interrupts();
    remote.send("L");
    if (isatty(STDERR_FILENO))
        fmt::print(stderr, "Waiting for events; Ctrl-C ends it.\n");

    uint64_t count = 0;
    std::set<uint32_t> faulty;
    while (count != options.count) {
        if (!remote.has_line())
            flush();
        const std::optional<std::string> line = remote.read_line(deadline);
        if (!line)
            break;
        const std::optional<Notice> notice = reader.read(*line);
        if (!notice)
            throw remote.protocol_failure(*line);
        const Entry* known = catalog.find(notice->channel);
        if (notice->kind == Notice::reload)
            fmt::print(stderr,
                       "vaioctl: The server has reloaded its file; names may have changed\n");
        if (notice->kind > Notice::fault ||
            (notice->kind != Notice::event && (!known || !known->is_input)))
            continue;
        const Entry& entry = known ? *known : Entry{notice->channel};
        if (notice->kind == Notice::fault && faulty.insert(entry.number).second)
            fmt::print(stderr, "vaioctl: Could not read {}: {}\n", entry.label(),
                       notice->sample.error);
        else if (notice->kind != Notice::fault && faulty.erase(entry.number))
            fmt::print(stderr, "vaioctl: {} works again\n", entry.label());
        // The value with which a fault ends also comes as an event, unless it is the same as before
        // the fault.
        if (vcd &&
            (notice->kind != Notice::value || vcd->value(entry.number) != notice->sample.value))
            vcd->change(entry.number, notice->sample.value, notice->time);
        else if (notice->kind == Notice::event)
            print_event(entry, *notice->sample.value, reader.unix_time(notice->time), options.json);
        count += notice->kind == Notice::event;
    }
    if (vcd)
        // The dump ends a little later, so that its last value has a length.
        vcd->advance(reader.servers_now() + 1us);
    if (options.count && count < *options.count)
        throw Failure{Status::timeout,
                      fmt::format("Only {} of {} events came", count, *options.count)};
    return Status::success;
}

} // namespace vaiod::ctl
