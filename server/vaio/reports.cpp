#include "server/vaio/reports.h"

#include "proto/text.h"
#include "proto/vaio.h"

namespace vaiod {
namespace {

// A field that does not fit in VAIO's line is left out.
class Record {
public:
    void add(std::string_view key, std::string_view text) {
        append(fmt::format("{}={}", key, printable(text, 400)));
    }
    void add(std::string_view key, uint64_t number) { append(fmt::format("{}={}", key, number)); }
    void append(std::string_view field) {
        if (line_.size() + field.size() + 2 <= vaio::longest_line)
            line_.append(line_.empty() ? "" : "\t").append(field);
    }
    void finish(std::string& out) const { out.append(line_).push_back('\n'); }

private:
    std::string line_;
};

void report_node(const Node& node, const DeviceConfig& entry, std::string& out) {
    Record record;
    record.add("name", node.name());
    record.add("device", entry.device->node().name());
    record.add("driver", entry.driver);
    record.add("state", node.is_up()                        ? "up"
                        : node.state() == Node::State::down ? "down"
                                                            : "starting");
    record.add("last_error", node.last_error());
    for (const auto& [key, text] : node.details)
        record.add(key, text);
    record.append("");
    for (const auto& [key, count] : node.counters)
        record.add(key, count);
    record.finish(out);
}

// From VAIO's values, so that a client needs to know no range.
void add_scale(const ChannelConfig& config, Record& record) {
    const std::optional<Scale> scale = config.scale ? *config.scale : config.point->scale;
    if (!scale)
        return;
    const double at_zero = (static_cast<double>(config.to_raw(0)) + scale->offset) * scale->factor;
    record.add("factor", fmt::format("{}", config.active_low ? -scale->factor : scale->factor));
    record.add("offset", fmt::format("{}", at_zero));
    record.add("unit", scale->unit);
}

} // namespace

void report_channels(const Table& table, std::string& out) {
    for (size_t number = 0; number < table.size(); ++number) {
        const Channel* channel = table.find(number);
        if (!channel)
            continue;
        Record record;
        record.add("channel", number);
        record.add("name", channel->config().name);
        record.add("direction", channel->is_input() ? "input" : "output");
        record.add("max", channel->max());
        record.add("device", channel->config().device->node().name());
        add_scale(channel->config(), record);
        if (channel->value() && channel->is_clamped())
            record.add("note", "clamped");
        record.finish(out);
    }
}

void report_clocks(std::string& out) {
    Record record;
    record.add("monotonic", now().time_since_epoch() / 1ns);
    record.add("realtime", std::chrono::system_clock::now().time_since_epoch() / 1ns);
    record.finish(out);
}

void report_status(const Table& table, std::string& out) {
    for (const DeviceConfig& entry : table.devices()) {
        report_node(entry.device->node(), entry, out);
        for (const auto& [id, slave] : entry.device->node().slaves)
            report_node(slave, entry, out);
    }
}

} // namespace vaiod
