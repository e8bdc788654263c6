#include "client/mqtt/discovery.h"

#include <cmath>
#include <utility>

#include <nlohmann/json.hpp>

namespace vaiod::mqtt {
namespace {

using Json = nlohmann::json;

// Keeps letters, digits and the characters of `kept`, and writes any other byte as -XX.
std::string to_identifier(std::string_view text, std::string_view kept) {
    std::string result;
    for (const unsigned char byte : text)
        result +=
            (byte < 0x80 && std::isalnum(byte)) || kept.find(static_cast<char>(byte)) != kept.npos
                ? std::string(1, static_cast<char>(byte))
                : fmt::format("-{:02X}", byte);
    return result;
}

void describe_reading(const Entry& entry, Json& entity) {
    if (entry.is_event()) {
        entity["platform"] = "event";
        entity["event_types"] = {"triggered"};
        entity["value_template"] = R"({"event_type": "triggered", "value": {{ value }} })";
    } else if (entry.max == 1) {
        entity["platform"] = "binary_sensor";
        entity["payload_on"] = state_of(entry, 1);
        entity["payload_off"] = state_of(entry, 0);
    } else {
        entity["platform"] = "sensor";
        entity["state_class"] = entry.traits.text("kind") == "counter" ? "total" : "measurement";
    }
}

void describe_control(const Entry& entry, Json& entity) {
    const bool is_once =
        !entry.traits.text("pulse_us").empty() ||
        (entry.traits.text("kind") == "action" && entry.traits.text("field").empty());
    if (entry.max == 1 && is_once) {
        entity["platform"] = "button";
        entity["payload_press"] = "1";
        entity.erase("state_topic");
    } else if (entry.max == 1) {
        entity["platform"] = "switch";
        entity["payload_on"] = "1";
        entity["payload_off"] = "0";
        entity["state_on"] = state_of(entry, 1);
        entity["state_off"] = state_of(entry, 0);
    } else {
        const double ends[] = {std::stod(state_of(entry, 0)),
                               std::stod(state_of(entry, entry.max))};
        const bool is_scaled = entry.factor.value_or(0) != 0;
        entity["platform"] = "number";
        entity["min"] = std::min(ends[0], ends[1]);
        entity["max"] = std::max(ends[0], ends[1]);
        entity["step"] = is_scaled ? std::max(std::abs(*entry.factor), 0.001) : 1;
        // Home Assistant sends real units, but a plain number on `set` is VAIO's value, so a
        // template converts it.
        if (is_scaled)
            entity["command_template"] = fmt::format(
                "{{{{ ((value - ({})) / ({})) | round | int }}}}", entry.offset, *entry.factor);
    }
}

} // namespace

Discovery::Discovery(const std::string& prefix, const std::string& id, const Topics& topics,
                     bool allows_writes)
    : topic_(fmt::format("{}/device/{}/config", prefix, to_identifier(id, "_-"))), id_(id),
      topics_(topics), allows_writes_(allows_writes) {}

void Discovery::learn(std::string_view payload) {
    const Json config = Json::parse(payload, nullptr, false);
    if (!config.is_object() || !config.contains("components") || !config["components"].is_object())
        return;
    for (const auto& [name, entity] : config["components"].items())
        if (entity.is_object() && entity.contains("platform") && entity["platform"].is_string())
            platforms_[name] = entity["platform"];
}

std::vector<std::string> Discovery::announce(const std::vector<const Entry*>& entries) {
    std::map<std::string, std::string> gone = std::exchange(platforms_, {});
    has_announced_ = true;
    std::string kept;
    std::string changed;
    const auto append = [](std::string& list, const std::string& name, const Json& entity) {
        list += ',' + Json(name).dump() + ':' + entity.dump();
    };
    for (const Entry* entry : entries) {
        Json entity{{"name", entry->name.empty() ? "Channel " + entry->label() : entry->name},
                    {"unique_id", topics_.root + '/' + to_level(entry->label())},
                    {"state_topic", topics_.of(*entry, "state")},
                    {"availability_mode", "all"},
                    {"availability", Json::array({{{"topic", topics_.status()}},
                                                  {{"topic", topics_.of(*entry, "available")}}})}};
        if (entry->max > 1 && !entry->unit.empty() && !entry->is_event())
            entity["unit_of_measurement"] = entry->unit;
        if (entry->is_input || !allows_writes_) {
            describe_reading(*entry, entity);
        } else {
            entity["command_topic"] = topics_.of(*entry, "set");
            describe_control(*entry, entity);
        }
        const std::string name = to_identifier(entry->label(), "_");
        const std::string& platform = platforms_[name] = entity["platform"];
        const bool has_changed = gone.contains(name) && gone[name] != platform;
        append(has_changed ? changed : kept, name, entity);
        if (!has_changed)
            gone.erase(name);
    }
    if (entries.empty())
        return {""};

    const Json device{{"identifiers", {topics_.root}},
                      {"name", id_},
                      {"model", "vaiod"},
                      {"sw_version", VAIOD_VERSION}};
    const Json origin{{"name", "vaio-mqtt"}, {"sw_version", VAIOD_VERSION}};
    const auto message = [&](const std::string& components) {
        return fmt::format(R"({{"device":{},"origin":{},"components":{{{}}}}})", device.dump(),
                           origin.dump(), std::string_view(components).substr(1));
    };
    std::string stubs;
    for (const auto& [name, platform] : gone)
        append(stubs, name, Json{{"platform", platform}});
    if (stubs.empty())
        return {message(kept)};
    return {message(kept + stubs), message(kept + changed)};
}

} // namespace vaiod::mqtt
