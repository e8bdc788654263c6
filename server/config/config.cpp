#include "server/config/config.h"

#include <algorithm>
#include <filesystem>

#include "hal/io/files.h"
#include "hal/io/paths.h"
#include "proto/text.h"
#include "server/config/document.h"
#include "server/config/limits.h"

namespace vaiod {
namespace {

void claim_name(std::string_view kind, const std::string& name, Keys& keys) {
    if (name.empty() || printable(name, longest_name) != name)
        keys.mistake(fmt::format("a {}'s name must have 1 to {} bytes, and no control characters",
                                 kind, longest_name));
    keys.heading().claim(
        fmt::format("the {} name {}", kind, printable(lower_case(name), longest_name)));
}

class Reader {
public:
    explicit Reader(Document& document) : document_(document) {}

    Config read() {
        if (std::optional<Keys>& keys = document_.server) {
            config_.realtime.priority = (*keys)["realtime_priority"].integer(0, 99).value_or(0);
            config_.realtime.locks_memory = (*keys)["lock_memory"].flag().value_or(false);
            keys->finish();
        }
        for (Keys& keys : document_.listeners) {
            config_.listeners.push_back(read_listener(keys));
            keys.finish();
        }
        if (config_.listeners.empty())
            config_.listeners.push_back({std::string(default_socket)});
        for (auto& [name, keys] : document_.devices)
            read_device(name, keys);
        // The numbers come first, so that their claims leave no holes in memory between the points.
        std::vector<uint32_t> numbers;
        for (auto& [name, keys] : document_.channels)
            numbers.push_back(read_number(name, keys));
        config_.channels.reserve(numbers.size());
        for (auto& [name, keys] : document_.channels) {
            const uint32_t number = numbers[config_.channels.size()];
            config_.channels.emplace_back(read_channel_keys(keys, find_device(keys))).number =
                number;
            config_.channels.back().device_hash = device_hashes_[config_.channels.back().device];
            if (keys.has_unasked() || dynamic_cast<BlockDevice*>(config_.channels.back().device))
                open_channels_.push_back({config_.channels.back(), keys});
            else
                keys.finish();
        }
        read_wiring();
        for (auto& [name, keys] : document_.devices)
            keys.finish();
        for (auto& [name, keys] : document_.ports) {
            read_port(name, keys);
            keys.finish();
        }
        for (const DeviceConfig& entry : config_.devices)
            entry.device->finish_reading();
        std::ranges::sort(config_.channels, {}, &ChannelConfig::number);
        return std::move(config_);
    }

private:
    void read_device(const std::string& name, Keys& keys) {
        claim_name("device", name, keys);
        Device*& device = devices_[lower_case(name)];
        std::vector<std::string_view> names;
        for (const Driver* driver : drivers())
            names.push_back(driver->name);
        for (const BlockKind* kind : block_kinds())
            names.push_back(kind->driver);
        const std::optional<size_t> index = keys.need("driver", R"("gpio")").choice(names);
        if (!index)
            return keys.give_up();
        DeviceConfig& entry = config_.devices.emplace_back(DeviceConfig{names[*index]});
        if (*index < drivers().size()) {
            entry.device = drivers()[*index]->read_device(name, keys);
        } else {
            const BlockKind* kind = block_kinds()[*index - drivers().size()];
            const auto own = std::make_shared<BlockDevice>(name, *kind);
            block_devices_[kind].push_back({*own, keys});
            entry.device = own;
        }
        entry.keys_text = name + '\n' + keys.canonical_text();
        device = entry.device.get();
        device_hashes_[device] = hash_text(entry.keys_text);
    }

    // Reads the keys that tie channels to each other, which are those of interlocks and blocks.
    void read_wiring() {
        ChannelIndex index(config_.channels, !document_.lacks_tables);
        for (const BlockKind* kind : block_kinds()) {
            BlockFile file{std::move(block_devices_[kind]), open_channels_, index, config_.blocks};
            for (BlockFile::Device& entry : file.devices)
                for (const BlockFile::Channel& channel : open_channels_)
                    if (channel.config.device == &entry.device && channel.config.is_sound &&
                        !channel.config.point->tells_online)
                        entry.channels.push_back(channel);
            kind->read_blocks(file);
        }
        for (const auto& [channel, keys] : open_channels_) {
            if (channel.is_sound)
                read_interlock(channel, keys, index, config_.interlocks);
            else
                keys["interlock"]; // It cannot be judged, but it is no unknown key.
            keys.finish();
        }
        for (const auto& [channel, keys] : open_channels_)
            if (channel.is_sound)
                check_interlock(channel, keys["interlock"], index, config_.interlocks);
    }

    Device* find_device(Keys& keys) const {
        const Key key = keys.need("device", R"("NAME", for a [device.NAME])");
        const std::optional<std::string> name = key.text();
        if (!name)
            return nullptr;
        if (const auto found = devices_.find(lower_case(*name)); found != devices_.end())
            return found->second;
        if (document_.lacks_tables)
            return nullptr;
        std::vector<std::string_view> names;
        for (const auto& entry : document_.devices)
            names.push_back(entry.name);
        key.mistake(fmt::format("there is no [device.{}]; add it{}{}", printable(*name, 80),
                                names.empty() ? "" : ", or choose one that is there, such as ",
                                names.empty() ? "" : printable(nearest(*name, names), 80)));
        return nullptr;
    }

    static uint32_t read_number(const std::string& heading, Keys& keys) {
        const uint32_t number = parse_number<uint32_t>(heading).value_or(most_channels);
        if (number >= most_channels)
            keys.mistake(fmt::format("a channel's heading must hold a number from 0 to {}, as in "
                                     "[channel.0]; its name goes in the key name",
                                     most_channels - 1));
        else
            keys.heading().claim(fmt::format("the number {}", number));
        return number;
    }

    void read_port(const std::string& name, Keys& keys) {
        claim_name("port", name, keys);
        const Key link_key = keys.need("link", R"("/run/vaiod/ttyScanner")");
        const std::optional<std::string> link = link_key.path();
        if (link)
            link_key.claim("the link " + *link);
        Device* device = find_device(keys);
        const size_t mistakes = keys.mistakes_so_far();
        std::shared_ptr<Port> port = device ? device->read_port(keys) : nullptr;
        if (!port) {
            if (device && keys.mistakes_so_far() == mistakes)
                keys["device"].must_be("a device whose driver has serial ports");
            return keys.give_up();
        }
        port->link = link.value_or("");
        config_.ports.push_back({name, device, std::move(port), keys.canonical_text()});
    }

    Document& document_;
    Config config_;
    std::map<const BlockKind*, std::vector<BlockFile::Device>> block_devices_;
    std::vector<BlockFile::Channel> open_channels_;
    std::map<const Device*, uint64_t> device_hashes_;
    // The names are in lower case. A device whose driver is unknown is null.
    std::map<std::string, Device*> devices_;
};

Error list_mistakes(std::vector<Source::Mistake> mistakes, const std::string& path) {
    std::stable_sort(mistakes.begin(), mistakes.end(),
                     [](const auto& a, const auto& b) { return a.line < b.line; });
    // A key that both a driver and the table read is judged twice.
    mistakes.erase(std::unique(mistakes.begin(), mistakes.end()), mistakes.end());
    Error error;
    for (const auto& [line, text] : mistakes)
        error.text += fmt::format("{}{}:{}: {}", error ? "\n" : "", path, line, text);
    return error;
}

} // namespace

std::string absolute_path(const std::string& path) {
    std::error_code ignored;
    return std::filesystem::absolute(path, ignored).lexically_normal();
}

Result<Config> parse_config(std::string_view text, const std::string& path) {
    Source source{.folder = std::filesystem::path(absolute_path(path)).parent_path()};
    Document document = parse_document(text, source);
    Config config = Reader(document).read();
    if (!source.mistakes.empty())
        return list_mistakes(std::move(source.mistakes), path);
    config.path = absolute_path(path);
    config.text = text;
    std::ranges::stable_sort(source.warnings, {}, &Source::Mistake::line);
    for (const auto& [line, warning] : source.warnings)
        config.warnings.push_back(fmt::format("{}:{}: warning: {}", path, line, warning));
    return config;
}

Result<Config> read_config(const std::string& path) {
    const Result<std::string> text = read_text(path);
    return text ? parse_config(*text, path) : text.error();
}

} // namespace vaiod
