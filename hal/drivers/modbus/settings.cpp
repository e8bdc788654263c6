#include "hal/drivers/modbus/settings.h"

#include "hal/device/link_keys.h"

namespace vaiod::modbus {

Settings read_settings(Keys& keys) {
    Settings settings;
    keys.need_one_of({"tcp", "serial"});
    settings.is_rtu = static_cast<bool>(keys["serial"]);
    if (settings.is_rtu) {
        SerialSettings& serial = settings.serial;
        serial.path = read_serial_path(keys["serial"]);
        serial.baud = keys["baud"].integer(50, 50'000'000).value_or(19200);
        const std::optional<Parity> parity = keys["parity"].choice<Parity>(
            {{"none", Parity::none}, {"even", Parity::even}, {"odd", Parity::odd}});
        serial.parity = parity.value_or(Parity::even);
        serial.stop_bits = keys["stop_bits"].integer(1, 2).value_or(1);
        serial.rs485 = keys["rs485"].flag().value_or(false);
    } else {
        settings.tcp = read_endpoint(keys["tcp"], 502).value_or(Endpoint{});
        for (const std::string_view name : {"baud", "parity", "stop_bits", "rs485"})
            if (const Key key = keys[name]; key && keys["tcp"])
                key.mistake(fmt::format("{} is for a serial line, not for tcp; remove it", name));
    }
    settings.timeout = keys["timeout"].duration(1ms, 10s).value_or(settings.timeout);
    settings.poll = keys["poll"].duration(100us).value_or(settings.poll);
    return settings;
}

std::optional<uint8_t> read_unit(const Key& key, const Settings& settings) {
    return key.integer(settings.is_rtu, 255);
}

} // namespace vaiod::modbus
