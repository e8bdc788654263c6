#include "hal/device/scan.h"

#include <fmt/core.h>

#include "proto/text.h"

namespace vaiod {
namespace {

std::string unique_name(std::string_view wish, std::set<std::string>& taken) {
    std::string stem = lower_case(wish.substr(0, 48));
    for (char& letter : stem)
        if ((letter < 'a' || letter > 'z') && (letter < '0' || letter > '9'))
            letter = '_';
    if (stem.find_first_not_of("0123456789") == std::string::npos)
        stem = fmt::format("n{}", stem);
    std::string name = stem;
    for (unsigned number = 2; !taken.insert(name).second; ++number)
        name = fmt::format("{}_{}", stem, number);
    return name;
}

} // namespace

void ScanReport::device(std::string_view name, std::string_view driver, const Lines& keys) {
    device_ = unique_name(name, device_names_);
    text_ += fmt::format("\n[device.{}]\n{}\n", device_, quote("driver", driver));
    for (const Lines& lines : {given_, keys})
        for (const std::string& line : lines)
            text_ += line + '\n';
}

void ScanReport::channel(std::string_view name, const Lines& keys) {
    add_channel(name, keys, "");
}

void ScanReport::suggestion(std::string_view name, const Lines& keys) {
    add_channel(name, keys, "# ");
}

void ScanReport::add_channel(std::string_view name, const Lines& keys, std::string_view prefix) {
    if (channels_ >= most_channels)
        prefix = "# ";
    text_ +=
        fmt::format("\n{0}[channel.{1}]\n{0}{2}\n{0}{3}\n", prefix, channels_++,
                    quote("name", unique_name(name, channel_names_)), quote("device", device_));
    for (const std::string& line : keys)
        text_ += fmt::format("{}{}\n", prefix, line);
}

void ScanReport::comment(std::string_view text) {
    text_ += fmt::format("\n## {}\n", printable(text, 400));
}

std::string ScanReport::quote(std::string_view key, std::string_view text) {
    std::string line = fmt::format("{} = \"", key);
    for (char letter : printable(text, 4096))
        line.append(letter == '"' || letter == '\\' ? "\\" : "").push_back(letter);
    return line + '"';
}

void ScanReport::omit(std::string_view key) {
    std::erase_if(given_, [&](const std::string& line) {
        return line.starts_with(fmt::format("{} =", key));
    });
}

} // namespace vaiod
