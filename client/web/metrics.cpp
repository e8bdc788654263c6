#include "client/web/metrics.h"

namespace vaiod::web {
namespace {

using namespace client;

// Returns name="text" with Prometheus's escapes. A line feed needs none, since no Record holds one.
std::string label(std::string_view name, std::string_view text) {
    std::string result = std::string(name) + "=\"";
    for (const char letter : text)
        result.append(letter == '"' || letter == '\\' ? "\\" : "").push_back(letter);
    return result + '"';
}

// A Family collects the samples of one metric, which the format wants next to each other.
struct Family {
    void add(const std::string& labels, const auto& value) {
        samples += fmt::format("{}{{{}}} {}\n", name, labels, value);
    }
    std::string text() const {
        return samples.empty()
                   ? ""
                   : fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n{3}", name, help,
                                 name.ends_with("_total") ? "counter" : "gauge", samples);
    }

    std::string_view name;
    std::string_view help;
    std::string samples;
};

std::string format_channels(const Snapshot& table) {
    Family up{"vaio_channel_up", "Whether the channel can be read."};
    Family values{"vaio_channel_value", "The channel's value, as VAIO has it."};
    Family reals{"vaio_channel_real", "The channel's value in its unit."};
    for (const Entry& entry : table.catalog.entries()) {
        const std::string labels =
            fmt::format(R"(channel="{}",{},{})", entry.number, label("name", entry.name),
                        label("device", entry.device));
        const std::optional<uint32_t> value = table.samples[table.index_of(entry)].value;
        up.add(labels, value ? 1 : 0);
        if (value)
            values.add(labels, *value);
        if (value && entry.factor)
            reals.add(labels + ',' + label("unit", entry.unit),
                      *value * *entry.factor + entry.offset);
    }
    return up.text() + values.text() + reals.text();
}

std::string format_devices(const std::vector<Record>& nodes) {
    Family up{"vaio_device_up", "Whether the device, or the slave on its bus, answers."};
    Family counts{"vaio_device_events_total", "The counters of vaioctl status."};
    Family parts{"vaio_track_parts_in_flight", "The parts that are on a track."};
    Family busy{"vaio_device_busy_percent",
                "The recent share of time in which the bus was in use."};
    Family age{"vaio_device_oldest_guard_ms",
               "The oldest that a guarding input's reading has been."};
    for (const Record& node : nodes) {
        const std::string labels = label("name", node.text("name")) + ',' +
                                   label("device", node.text("device")) + ',' +
                                   label("driver", node.text("driver"));
        up.add(labels, node.text("state") == "up" ? 1 : 0);
        for (const auto& [key, field] : node.fields) {
            const auto* count = std::get_if<uint64_t>(&field);
            if (count && key == "in_flight")
                parts.add(labels, *count);
            else if (count && key == "busy_percent")
                busy.add(labels, *count);
            else if (count && key == "oldest_guard_ms")
                age.add(labels, *count);
            else if (count)
                counts.add(labels + ',' + label("event", key), *count);
        }
    }
    return up.text() + counts.text() + parts.text() + busy.text() + age.text();
}

} // namespace

std::string format_metrics(const Snapshot* table, const std::vector<Record>& nodes) {
    const Family up{"vaio_up", "Whether vaiod answers.", table ? "vaio_up 1\n" : "vaio_up 0\n"};
    return up.text() + (table ? format_channels(*table) + format_devices(nodes) : "");
}

} // namespace vaiod::web
