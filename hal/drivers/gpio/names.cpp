#include "hal/drivers/gpio/names.h"

#include <algorithm>
#include <vector>

#include "proto/text.h"

namespace vaiod::gpio {
namespace {

constexpr std::string_view letters = "abcdefghijklmnopqrstuvwxyz";
constexpr std::string_view digits = "0123456789";

constexpr std::string_view console = "the console or another serial port";
constexpr std::string_view i2c = "an I2C bus";
constexpr std::string_view sd_card = "the SD card, eMMC or Wi-Fi";

// Returns each unbroken run of these characters in `name`, in lower case.
std::vector<std::string> runs(std::string_view name, std::string_view characters) {
    const std::string text = lower_case(name);
    std::vector<std::string> found;
    for (size_t at = 0; (at = text.find_first_of(characters, at)) != std::string::npos;) {
        found.push_back(text.substr(at, text.find_first_not_of(characters, at) - at));
        at += found.back().size();
    }
    return found;
}

std::vector<std::string> numbers_in(std::string_view name) {
    std::vector<std::string> numbers = runs(name, digits);
    for (std::string& number : numbers)
        number.erase(0, number.find_first_not_of('0'));
    return numbers;
}

std::string letters_in(std::string_view name) {
    std::string all;
    for (const std::string& word : runs(name, letters))
        all += word;
    return all;
}

} // namespace

std::string_view pin_of(std::string_view name) {
    return name.substr(0, name.find(" ["));
}

bool resembles(std::string_view name, std::string_view wanted) {
    const std::string ours = letters_in(pin_of(name));
    const std::string theirs = letters_in(pin_of(wanted));
    return numbers_in(pin_of(name)) == numbers_in(pin_of(wanted)) && !ours.empty() &&
           !theirs.empty() && (ours.starts_with(theirs) || theirs.starts_with(ours));
}

std::string_view board_use(std::string_view chip_label, unsigned offset, std::string_view name) {
    // A Raspberry Pi's own device trees call its bus pins GPIO0 and so on, like any other, so they
    // are known by their offsets.
    if (chip_label == "pinctrl-bcm2835" || chip_label == "pinctrl-bcm2711" ||
        chip_label == "pinctrl-rp1") {
        if (offset <= 3)
            return i2c;
        if (offset == 14 || offset == 15)
            return console;
    }
    // The first entry that fits is taken, since Ethernet has a TXD too.
    constexpr std::pair<std::string_view, std::string_view> uses[] = {
        {"mii", "Ethernet"},  {"rmii", "Ethernet"}, {"rgmii", "Ethernet"}, {"mdio", "Ethernet"},
        {"uart", console},    {"txd", console},     {"rxd", console},      {"sda", i2c},
        {"scl", i2c},         {"sd", sd_card},      {"mmc", sd_card},      {"emmc", sd_card},
        {"spi", "an SPI bus"}};
    const std::vector<std::string> words = runs(name, letters);
    for (const auto& [word, use] : uses)
        if (std::ranges::count(words, word))
            return use;
    return "";
}

} // namespace vaiod::gpio
