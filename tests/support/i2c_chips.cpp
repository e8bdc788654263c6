#include "tests/support/i2c_chips.h"

#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include "hal/io/sysfs.h"
#include "tests/support/test.h"

namespace vaiod::test {
namespace {

constexpr std::string_view i2c_devices = "/sys/bus/i2c/devices";
constexpr std::string_view dummies = "/sys/kernel/config/iio/devices/dummy/";

// The stub is the board's only adapter.
constexpr unsigned bus = 0;

void transfer(unsigned address, i2c_smbus_ioctl_data request) {
    const Fd adapter(open(fmt::format("/dev/i2c-{}", bus).c_str(), O_RDWR | O_CLOEXEC));
    if (ioctl(adapter.get(), I2C_SLAVE_FORCE, address) < 0 ||
        ioctl(adapter.get(), I2C_SMBUS, &request) < 0)
        BOOST_FAIL(os_failure("reach I2C address {:#x}", address).text);
}

} // namespace

I2cChip::I2cChip(const std::string& type, unsigned address) : address_(address) {
    // The stub keeps its registers, which a chip that loses its power does not.
    for (unsigned reg = 0; reg < 256; ++reg)
        write_word(reg, 0);
    write_file(fmt::format("{}/i2c-{}/new_device", i2c_devices, bus),
               fmt::format("{} {:#x}", type, address));
}

I2cChip::~I2cChip() {
    const Error error = write_attribute(fmt::format("{}/i2c-{}/delete_device", i2c_devices, bus),
                                        fmt::format("{:#x}", address_));
    BOOST_TEST(error.text == "");
}

std::string I2cChip::device() const {
    return fmt::format("{}-{:04x}", bus, address_);
}

unsigned I2cChip::read_byte(unsigned reg) const {
    i2c_smbus_data data{};
    transfer(address_, {I2C_SMBUS_READ, static_cast<uint8_t>(reg), I2C_SMBUS_BYTE_DATA, &data});
    return data.byte;
}

void I2cChip::write_word(unsigned reg, uint16_t value) const {
    i2c_smbus_data data{.word = static_cast<uint16_t>(value << 8 | value >> 8)};
    transfer(address_, {I2C_SMBUS_WRITE, static_cast<uint8_t>(reg), I2C_SMBUS_WORD_DATA, &data});
}

std::string I2cChip::child(const std::string& folder, std::string_view prefix) const {
    const std::string parent = fmt::format("{}/{}{}", i2c_devices, device(), folder);
    const std::vector<std::string> children = list_folder(parent, prefix);
    BOOST_TEST_REQUIRE(children.size() == 1U);
    return parent + '/' + children[0];
}

Pca9685::Pca9685(unsigned address) : I2cChip("pca9685", address) {
    write_word(0xfe, 0x1e00); // the prescaler after power-on: 200 Hz
}

std::string Pca9685::folder() const {
    return child("/pwm", "pwmchip");
}

unsigned Pca9685::duty(unsigned index) const {
    constexpr unsigned full = 0x10;
    const unsigned first = 6 + 4 * index; // ON low and high, then OFF low and high
    const unsigned off_high = read_byte(first + 3);
    if (off_high & full)
        return 0;
    return read_byte(first + 1) & full ? 4096 : off_high << 8 | read_byte(first + 2);
}

unsigned Pca9685::frequency() const {
    return 25'000'000 / 4096 / (read_byte(0xfe) + 1);
}

Ads1115::Ads1115(unsigned address) : I2cChip("ads1115", address) {}

std::string Ads1115::folder() const {
    return child("", "iio:device");
}

void Ads1115::set(int16_t raw) const {
    write_word(0, static_cast<uint16_t>(raw));
}

DummyDac::DummyDac(std::string name) : name_(std::move(name)) {
    BOOST_TEST_REQUIRE(mkdir((std::string(dummies) + name_).c_str(), 0755) == 0);
}

DummyDac::~DummyDac() {
    BOOST_TEST(rmdir((std::string(dummies) + name_).c_str()) == 0);
}

std::string DummyDac::folder() const {
    const auto folder = find_device({"/sys/bus/iio/devices/iio:device", "IIO device"}, name_);
    BOOST_TEST_REQUIRE(folder.error().text == "");
    return *folder;
}

int DummyDac::value() const {
    return std::stoi(read_file(folder() + "/out_voltage0_raw"));
}

} // namespace vaiod::test
