#include "tests/support/can_bus.h"
#include "tests/support/daemon.h"
#include "tests/support/gpio_sim.h"
#include "tests/support/i2c_chips.h"

using namespace vaiod;
using namespace vaiod::test;

BOOST_AUTO_TEST_CASE(a_scan_finds_the_board_and_prints_a_file_that_works) {
    const GpioSim chip("header", {"GPIO\"0", "", "NC", "NC", "TAKEN", "SDA1"});
    const Pca9685 pwm;
    const Ads1115 adc;
    const Ads1115 twin(0x49);
    const DummyDac dac;
    const Vcan vcan;
    Outcome scan;
    {
        const Daemon holder("[device.a]\ndriver = 'gpio'\n[channel.0]\ndevice = 'a'\n"
                            "line = 'TAKEN'\ndirection = 'output'\ninitial = 1");
        Client(holder).wait_for_value(0, 1);
        scan = run({built_path("vaioctl"), "scan"});
    }
    BOOST_TEST_REQUIRE(scan.status == 0, scan.errors);
    CHECK_CONTAINS(scan.errors, "Looking for GPIO chips");
    for (const char* part : {R"(chip = "header")", R"(# line = "GPIO\"0")", "# line = 3",
                             "is held by vaiod", "# index = 15", "\nattribute = \"in_voltage3\"",
                             R"(# attribute = "out_voltage0")", R"(interface = "vcan0")"})
        CHECK_CONTAINS(scan.output, part);
    BOOST_TEST(access((pwm.folder() + "/pwm0").c_str(), F_OK) < 0);

    std::string all = scan.output;
    for (size_t at = 0; (at = all.find("\n# ", at)) != std::string::npos;)
        all.erase(at + 1, 2);
    BOOST_TEST(mistakes(all) == "");

    twin.set(77);
    const Daemon daemon(scan.output);
    wait_until(
        [&] {
            return daemon.vaioctl({"get", "in_voltage3_2"}).output == "77\n";
        },
        "the second converter's reading");
}

BOOST_AUTO_TEST_CASE(a_scanned_sensor_keeps_its_sign_and_decimals) {
    // The files of a BME280, which the board has no driver for.
    shell("mount -t tmpfs none /sys/bus/iio/devices && mkdir /sys/bus/iio/devices/iio:device0");
    for (const auto& [name, text] : {std::pair{"name", "bme280"},
                                     {"uevent", ""},
                                     {"in_temp_input", "-2800"},
                                     {"in_humidityrelative_input", "80000"},
                                     {"in_pressure_input", "99.185000000"},
                                     {"in_pressure_raw", "25391616"},
                                     {"in_pressure_scale", "0.00000390625"}})
        write_file(std::string("/sys/bus/iio/devices/iio:device0/") + name,
                   std::string(text) + '\n');
    {
        const Daemon daemon(run({built_path("vaioctl"), "scan"}).output);
        wait_until([&] { return contains(daemon.vaioctl({"list"}).output, "-2.8 °C"); },
                   "a reading");
        const std::string list = daemon.vaioctl({"list"}).output;
        for (const char* part : {"80 %", "99.185 kPa", "99.186 kPa"})
            CHECK_CONTAINS(list, part);
    }
    shell("umount /sys/bus/iio/devices");
}

BOOST_AUTO_TEST_CASE(a_scan_marks_the_lines_that_the_board_may_need) {
    const GpioSim chip("pinctrl-bcm2711", {"", "", "GPIO2", "", "GPIO4", "TXD1", "SD_CLK_R"});
    const Outcome scan = run({built_path("vaioctl"), "scan"});
    for (const char* part :
         {R"("GPIO2" # may belong to an I2C bus)", "\"GPIO4\"\n",
          R"("TXD1" # may belong to the console)", R"("SD_CLK_R" # may belong to the SD card)"})
        CHECK_CONTAINS(scan.output, part);
}
