#include "client/ctl/target.h"

#include <filesystem>

#include "client/ctl/verbs.h"
#include "proto/text.h"

namespace vaiod::ctl {

using namespace std::string_view_literals;

Target::Target(const std::vector<std::string>& words)
    : driver_name_(lower_case(words.front())), source_{.folder = std::filesystem::current_path()} {
    for (size_t i = 1; i < words.size(); ++i)
        add(words[i]);
}

// The shell has taken any quotes away, so a value is text unless it looks like something else.
void Target::add(const std::string& word) {
    if (word.find('=') == std::string::npos)
        throw Failure{
            Status::usage,
            fmt::format("{0} has no key; write KEY=VALUE, as in serial={0}", printable(word, 80))};
    std::string_view rest = word;
    const std::string key = lower_case(take_until(rest, '='));
    std::string text(rest);
    const bool is_hex = text.starts_with("0x");
    if (const auto number = parse_number<int64_t>(rest.substr(is_hex ? 2 : 0), is_hex ? 16 : 10)) {
        keys_.add(key, {*number});
        lines_.push_back(fmt::format("{} = {}", key, *number));
    } else if (text == "true" || text == "false") {
        keys_.add(key, {text == "true"});
        lines_.push_back(fmt::format("{} = {}", key, text));
    } else {
        // The file that a scan prints may be saved in another folder.
        if (key == "serial" && !text.empty())
            text = std::filesystem::absolute(text);
        lines_.push_back(ScanReport::quote(key, text));
        keys_.add(key, {text});
    }
}

void Target::refuse(std::string_view verb, std::string_view choices) const {
    throw Failure{Status::usage,
                  fmt::format("There is no driver {} with a {}; name one of {} first, as in: "
                              "rioc serial=/dev/ttyACM0",
                              printable(driver_name_, 80), verb, choices)};
}

void Target::finish() {
    keys_.finish();
    std::string text;
    for (const Source::Mistake& mistake : source_.mistakes)
        text += (text.empty() ? "" : "\nvaioctl: ") + mistake.text;
    // The messages are worded for a file, so they are adapted to the command line.
    for (const auto& [old, fit] : {std::pair{"a line such as "sv, ""}, {" = "sv, "="}})
        for (size_t at = 0; (at = text.find(old, at)) != std::string::npos;)
            text.replace(at, old.size(), fit);
    if (!text.empty())
        throw Failure{Status::usage, text};
}

} // namespace vaiod::ctl
