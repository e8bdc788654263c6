#include "hal/device/link_keys.h"

#include <net/if.h>

namespace vaiod {

std::string read_serial_path(const Key& key) {
    const std::optional<std::string> path = key.path();
    if (path)
        key.claim("the serial port " + *path);
    return path.value_or("");
}

std::optional<Endpoint> read_endpoint(const Key& key, uint16_t default_port) {
    const std::optional<std::string> text = key.text();
    if (!text)
        return std::nullopt;
    std::optional<Endpoint> endpoint = parse_endpoint(*text, default_port);
    if (!endpoint)
        key.must_be(fmt::format(
            R"(a host and a port from 1 to 65535, such as "192.168.1.20:{0}" or "[fd00::20]:{0}")",
            default_port ? default_port : 1234));
    return endpoint;
}

CanSettings read_can_settings(const Key& interface, const Key& bitrate) {
    CanSettings settings{interface.text().value_or(""),
                         static_cast<uint32_t>(bitrate.integer(1000, 1'000'000).value_or(0))};
    if (settings.interface.size() >= IFNAMSIZ ||
        settings.interface.find_first_of("/: ") != std::string::npos)
        interface.must_be(R"(the name of a network interface, such as "can0")");
    if (settings.bitrate && !settings.interface.empty())
        bitrate.claim("another bitrate on " + settings.interface, std::to_string(settings.bitrate));
    return settings;
}

} // namespace vaiod
