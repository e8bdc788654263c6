#pragma once

#include <string>

#include "hal/io/loop.h"

// The test board's PWM and IIO chips: the kernel's real drivers over i2c-stub's registers. Each is
// plugged in while its object lives.

namespace vaiod::test {

class I2cChip : Pinned {
public:
    I2cChip(const std::string& type, unsigned address);
    ~I2cChip();

    std::string device() const; // the kernel's name for it: "0-0040"

protected:
    unsigned read_byte(unsigned reg) const;
    void write_word(unsigned reg, uint16_t value) const; // high byte first
    std::string child(const std::string& folder, std::string_view prefix) const;

private:
    unsigned address_;
};

// 16 outputs that share one period, of 0.66 to 41 ms. There are addresses for two: 0x40 and 0x41.
class Pca9685 : public I2cChip {
public:
    explicit Pca9685(unsigned address = 0x40);

    std::string folder() const; // pwmchipN
    // What the chip's registers say.
    unsigned duty(unsigned index) const; // in 4096ths
    unsigned frequency() const;          // in Hz
};

// Its IIO name is ads1015. There are addresses for two: 0x48 and 0x49.
class Ads1115 : public I2cChip {
public:
    explicit Ads1115(unsigned address = 0x48);

    std::string folder() const;  // iio:deviceN
    void set(int16_t raw) const; // every input
};

// The kernel's dummy IIO device, with the DAC out_voltage0 among its channels.
class DummyDac : Pinned {
public:
    explicit DummyDac(std::string name = "dac");
    ~DummyDac();

    std::string folder() const;
    int value() const;

private:
    std::string name_;
};

} // namespace vaiod::test
