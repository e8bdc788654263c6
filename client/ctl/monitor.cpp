#include <algorithm>
#include <ctime>

#include <fmt/core.h>

#include "client/ctl/vcd.h"
#include "client/ctl/verbs.h"
#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod::ctl {
namespace {

// The server's clocks at one instant, or ours if it stamps no events.
struct Clocks {
    explicit Clocks(Remote& remote) {
        const Reply reply = remote.ask("+stamps");
        const Record record = Record::parse(reply.lines.empty() ? "" : reply.lines[0]);
        local = now();
        monotonic = Time(nanoseconds(record.text("monotonic"), local.time_since_epoch()));
        unix_time = nanoseconds(record.text("realtime"),
                                std::chrono::system_clock::now().time_since_epoch());
    }

    static Duration nanoseconds(std::string_view text, Duration otherwise) {
        const auto count = parse_number<int64_t>(text);
        return count && *count >= 0 && *count < INT64_MAX / 2 ? *count * 1ns : otherwise;
    }
    Time servers_now() const { return monotonic + (now() - local); }
    Time time_of(std::string_view event) const {
        take_until(event, ' ');
        take_until(event, ' ');
        return Time(nanoseconds(event, servers_now().time_since_epoch()));
    }

    Time local;
    Time monotonic;
    Duration unix_time;
};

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

// Their silence would pass for a quiet input.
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
    const Clocks clocks(remote);
    std::vector<Entry> inputs = catalog.choose(options.channels);
    if (options.channels.empty()) {
        std::erase_if(inputs, [](const Entry& entry) { return !entry.is_input; });
        remote.demand("A");
    } else {
        for (const Entry& input : inputs)
            remote.demand(fmt::format("A {}", input.number));
    }
    warn_of_faults(remote, inputs);

    std::optional<Vcd> vcd;
    if (options.vcd) {
        vcd.emplace(inputs, clocks.monotonic);
        for (const Entry& input : inputs)
            vcd->change(input.number, read_channel(remote, input).value, clocks.monotonic);
    }
    catch_interrupts();
    remote.send("L");
    if (isatty(STDERR_FILENO))
        fmt::print(stderr, "Waiting for events; Ctrl-C ends it.\n");

    uint64_t count = 0;
    for (; count != options.count; ++count) {
        if (!remote.has_line())
            flush();
        const std::optional<std::string> line = remote.read_line(deadline);
        if (!line)
            break;
        const auto event = vaio::parse_reading(*line);
        if (!event)
            throw remote.nonsense(*line);
        const Entry* known = catalog.find(event->channel);
        const Time time = clocks.time_of(*line);
        if (vcd)
            vcd->change(event->channel, event->value, time);
        else
            print_event(known ? *known : Entry{event->channel}, event->value,
                        clocks.unix_time + (time - clocks.monotonic), options.json);
    }
    if (vcd)
        vcd->advance(clocks.servers_now() + 1us); // so that the last value has a length
    if (options.count && count < *options.count)
        throw Failure{Status::timeout,
                      fmt::format("Only {} of {} events came", count, *options.count)};
    return Status::success;
}

} // namespace vaiod::ctl
