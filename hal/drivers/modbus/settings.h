#pragma once

#include "hal/device/keys.h"
#include "hal/io/serial.h"
#include "hal/io/tcp.h"

namespace vaiod::modbus {

// Settings holds the device keys that every driver on Modbus has.
struct Settings {
    // If `tcp` is empty, the device is on the port that `serial` names.
    std::optional<Endpoint> tcp;
    SerialSettings serial;
    // True if frames have a CRC and no TCP header.
    bool is_rtu = false;
    Duration timeout = 500ms;
    Duration poll = 20ms;
    Duration pause{};
    Duration connect_pause{};

    std::string address() const { return tcp ? tcp->text() : serial.path; }
};

Settings read_settings(Keys& keys);
// Reads a unit number, and returns nothing if it is absent or wrong. RTU does not allow unit 0,
// since that is its broadcast and gets no reply.
std::optional<uint8_t> read_unit(const Key& key, const Settings& settings);

} // namespace vaiod::modbus
