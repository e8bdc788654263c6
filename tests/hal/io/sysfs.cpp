// What the pwm and iio drivers do without their chips. tests/board has the rest.

#include "hal/io/sysfs.h"

#include "tests/support/daemon.h"

using namespace vaiod;
using namespace vaiod::test;

namespace {

// The channel's own keys start on line 6.
std::string pwm(const std::string& keys) {
    return "[device.d]\ndriver = 'pwm'\nchip = 'absent.pwm'\n[channel.0]\ndevice = 'd'\n" + keys;
}

std::string iio(const std::string& keys) {
    return "[device.d]\ndriver = 'iio'\nname = 'absent'\n[channel.0]\ndevice = 'd'\n" + keys;
}

const std::string second = "\n[channel.1]\ndevice = 'd'\n";

} // namespace

BOOST_AUTO_TEST_CASE(good_channels_pass) {
    BOOST_TEST(mistakes(pwm("index = 0\nfrequency = 0.5\npolarity = 'Inversed'")) == "");
    BOOST_TEST(mistakes(pwm("index = 1\nperiod = '20ms'\nduty = ['2ms', '1ms']")) == "");
    BOOST_TEST(mistakes(pwm("index = 1\nduty = ['1ms', '2ms']\nrange = [-90, 90]")) == "");
    BOOST_TEST(mistakes(iio("attribute = 'in_voltage0-voltage1'\nrange = [-2048, 2047]")) == "");
    BOOST_TEST(mistakes(iio("attribute = 'in_temp'" + second + "attribute = 'in_temp'")) == "");
}

BOOST_AUTO_TEST_CASE(each_mistake_is_told_once) {
    const std::pair<std::string, std::string> cases[] = {
        {"[device.d]\ndriver = 'pwm'", "1: [device.d] has no chip"},
        {pwm("frequency = 50"), "4: [channel.0] has no index"},
        {pwm("index = -1\nfrequency = 50"), "6: index is -1"},
        {pwm("index = 0"), "4: [channel.0] needs frequency or period"},
        {pwm("index = 0\nfrequency = 50\nperiod = '20ms'"), "8: [channel.0] has both"},
        {pwm("index = 0\nfrequency = 0\nduty = ['1ms', '2ms']"), "7: frequency is 0"},
        {pwm("index = 0\nperiod = 20"), "7: period is 20; it must be a duration"},
        {pwm("index = 0\nfrequency = 50\npolarity = 'low'"), R"(it must be "normal", "inversed")"},
        {pwm("index = 0\nduty = '1ms'"), "it must be a list in [ ] of 2 items"},
        {pwm("index = 0\nduty = ['1ms', '1000us']"), "it must be two different durations"},
        {pwm("index = 0\nfrequency = 1000\nduty = ['1ms', '2ms']"), "within the period of 1ms"},
        {pwm("index = 0\nfrequency = 50" + second + "index = 0\nfrequency = 50"),
         "10: output 0 of PWM chip absent.pwm is already used by [channel.0]"},
        {"[device.d]\ndriver = 'iio'", "1: [device.d] has no name"},
        {iio(""), "4: [channel.0] has no attribute"},
        {iio("attribute = 'voltage0'"), R"(such as "in_voltage0")"},
        {iio("attribute = 'in_/../name'"), R"(such as "in_voltage0")"},
        {iio("attribute = 'in_voltage0'\npoll = '0s'"), "7: poll is"},
        {iio("attribute = 'out_voltage0'\npoll = '1s'"), "7: an output is not polled"},
        {iio("attribute = 'out_voltage0'" + second + "attribute = 'OUT_voltage0_raw'"),
         "9: out_voltage0 of IIO device absent is already used"},
    };
    for (const auto& [config, expected] : cases) {
        const std::string found = mistakes(config + '\n');
        CHECK_CONTAINS(found, expected);
        BOOST_TEST(count(found, "\n") == 1U, found);
    }
}

BOOST_AUTO_TEST_CASE(an_absent_chip_keeps_its_place_in_the_table) {
    const Daemon daemon(pwm("index = 0\nfrequency = 50\n") +
                        "[device.adc]\ndriver = 'iio'\nname = 'absent'\n"
                        "[channel.1]\ndevice = 'adc'\nattribute = 'in_voltage0'\n");
    Client client(daemon);
    BOOST_TEST(client.ask("Q") == "O 65535\nI 65535");
    CHECK_CONTAINS(client.ask("O 0 1"), "Could not find PWM chip absent.pwm");
    CHECK_CONTAINS(client.ask("I 1"), "Could not find IIO device absent");
}

BOOST_AUTO_TEST_CASE(a_device_goes_by_its_label_name_or_parent) {
    const Folder sys;
    shell("cd " + sys / "" +
          " && mkdir -p chip2 chip10 48302200.pwm 48304200.pwm"
          " && ln -s ../48302200.pwm chip2/device && ln -s ../48304200.pwm chip10/device"
          " && echo TI-adc.0.auto >chip2/name && echo TI-adc.1.auto >chip10/name"
          " && echo left >chip10/label");
    const auto find = [&](std::string_view name) {
        const Result<std::string> found = find_device({(sys / "chip").c_str(), "chip"}, name);
        return found ? *found : found.error().text;
    };
    for (const char* name : {"chip2", "48302200.pwm", "48302200", "ti-adc.0.auto"})
        BOOST_TEST(find(name) == sys / "chip2");
    BOOST_TEST(find("left") == sys / "chip10");
    CHECK_CONTAINS(find("TI-adc"), "several have that name");
    CHECK_CONTAINS(find("chip1"),
                   "choose from chip2 = TI-adc.0.auto = 48302200.pwm, chip10 = left");
}

BOOST_AUTO_TEST_CASE(an_attribute_holds_one_number) {
    const Folder sys;
    write_file(sys / "value", "-101.325\n");
    Attribute attribute;
    BOOST_TEST_REQUIRE(attribute.open(sys / "value").text == "");
    BOOST_TEST(*attribute.read() == -101.325);
    for (const char* text : {"", "1 2 3\n", "nan\n", "on\n"}) {
        write_file(sys / "value", text);
        CHECK_CONTAINS(attribute.read().error().text, "is not a number");
    }
}
