#pragma once

#include "hal/device/keys.h"
#include "hal/io/serial.h"
#include "hal/io/tcp.h"

namespace vaiod::modbus {

// The device keys that every driver on Modbus has.
struct Settings {
    std::optional<Endpoint> tcp; // else `serial`
    SerialSettings serial;
    bool is_rtu = false; // frames have a CRC, and no header
    Duration timeout = 500ms;
    Duration poll = 20ms;
    Duration pause{};
    Duration connect_pause{};

    std::string address() const { return tcp ? tcp->text() : serial.path; }
};

Settings read_settings(Keys& keys);
// Unit 0 is RTU's broadcast, which has no reply. Nothing if absent or wrong.
std::optional<uint8_t> read_unit(const Key& key, const Settings& settings);

} // namespace vaiod::modbus
