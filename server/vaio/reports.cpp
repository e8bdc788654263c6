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
    entry.device->update_counters();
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

// The scale starts from VAIO's values, so that a client needs to know no range.
void add_scale(const ChannelConfig& config, Record& record) {
    const std::optional<Scale> scale = config.scale ? *config.scale : config.point->scale;
    if (!scale)
        return;
    const double at_zero = (static_cast<double>(config.to_raw(0)) + scale->offset) * scale->factor;
    record.add("factor", fmt::format("{}", config.active_low ? -scale->factor : scale->factor));
    record.add("offset", fmt::format("{}", at_zero));
    record.add("unit", scale->unit);
}

// Adds what a client needs to show a channel, or to offer the right control for it.
void add_traits(const Channel& channel, Record& record) {
    constexpr std::string_view kinds[] = {"level", "position", "action", "counter", "message"};
    const ChannelConfig& config = channel.config();
    record.add("kind", kinds[static_cast<size_t>(config.point->kind)]);
    if (config.edge != Edge::both)
        record.add("edge", config.edge == Edge::rising ? "rising" : "falling");
    if (!channel.is_input())
        record.add("id", config.id());
    if (config.safe)
        record.add("safe", *config.safe);
    if (!channel.is_input() && config.rest() != 0)
        record.add("rest", config.rest());
    if (config.pulse != 0s)
        record.add("pulse_us", config.pulse / 1us);
    if (config.safe_on_disconnect)
        record.add("safe_on_disconnect", "true");
    if (const auto* point = dynamic_cast<const BlockPoint*>(config.point.get());
        point && !point->field.empty())
        record.add("field", point->field);
    if (!channel.is_input())
        if (const Interlock* interlock = static_cast<const Output&>(channel).interlock)
            record.add("interlock", interlock->text());
}

void add_note(const Channel& channel, Record& record) {
    if (const std::string note = channel.note(); !note.empty())
        record.add("note", note);
}

} // namespace

void report_channel(const Channel& channel, std::string& out) {
    Record record;
    record.add("channel", channel.config().number);
    record.add("name", channel.config().name);
    record.add("direction", channel.is_input() ? "input" : "output");
    record.add("max", channel.max());
    record.add("device", channel.config().device->node().name());
    add_scale(channel.config(), record);
    add_traits(channel, record);
    add_note(channel, record);
    record.finish(out);
}

void report_device(const DeviceConfig& entry, std::string& out) {
    report_node(entry.device->node(), entry, out);
    for (const auto& [id, slave] : entry.device->node().slaves)
        report_node(slave, entry, out);
}

void report_clocks(std::string& out, bool is_notice) {
    Record record;
    if (is_notice)
        record.add("notice", "clock");
    record.add("monotonic", now().time_since_epoch() / 1ns);
    record.add("realtime", std::chrono::system_clock::now().time_since_epoch() / 1ns);
    record.finish(out);
}

void report_notice(const Message& message, const Channel* channel, std::string& out) {
    Record record;
    record.add("notice", message.kind == Message::reload_notice  ? "reload"
                         : message.kind == Message::fault_notice ? "fault"
                                                                 : "value");
    record.add("time", message.time.time_since_epoch() / 1ns);
    if (message.kind == Message::reload_notice)
        return record.finish(out);
    record.add("channel", message.channel);
    if (message.kind == Message::value_notice)
        record.add("value", message.value);
    else
        record.add("error",
                   channel && !channel->value() ? channel->fault() : "The fault has passed");
    if (channel)
        add_note(*channel, record);
    record.finish(out);
}

Duration clock_offset() {
    return std::chrono::system_clock::now().time_since_epoch() - now().time_since_epoch();
}

} // namespace vaiod
