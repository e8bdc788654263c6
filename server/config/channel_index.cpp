#include "server/config/channel_index.h"

#include "proto/text.h"

namespace vaiod {

const ChannelConfig* ChannelIndex::find(const Key& key, std::string_view name) {
    if (by_name_.empty()) {
        for (const ChannelConfig& channel : channels_) {
            by_name_[std::to_string(channel.number)] = &channel;
            if (!channel.name.empty())
                by_name_[lower_case(channel.name)] = &channel;
        }
    }
    if (const auto found = by_name_.find(lower_case(name)); found != by_name_.end())
        return found->second->is_sound ? found->second : nullptr;
    std::vector<std::string_view> names;
    for (const auto& [known, channel] : by_name_)
        if (!channel->name.empty())
            names.push_back(channel->name);
    if (is_whole_)
        key.mistake(fmt::format("there is no channel {}; {}{}", printable(name, 80),
                                names.empty() ? "give one that name" : "the nearest name is ",
                                names.empty() ? "" : nearest(name, names)));
    return nullptr;
}

const ChannelConfig* ChannelIndex::find_input(const Key& key, bool is_digital) {
    std::optional<std::string> name;
    if (key.is_text())
        name = key.text();
    else if (const auto number = key.integer(0, most_channels - 1))
        name = std::to_string(*number);
    const ChannelConfig* channel = name ? find(key, *name) : nullptr;
    if (!channel)
        return nullptr;
    if (channel->point->direction != Direction::input || (channel->max() == 1) != is_digital)
        key.must_be(is_digital ? "an input that is 0 or 1" : "an input that counts");
    return channel;
}

} // namespace vaiod
