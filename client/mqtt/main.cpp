#include "client/lib/service.h"
#include "client/mqtt/bridge.h"
#include "hal/io/files.h"
#include "hal/io/words.h"
#include "proto/text.h"

using namespace vaiod;
using namespace vaiod::mqtt;

namespace {

struct Options {
    std::string url;
    std::string password_file;
    std::string prefix = "vaio";
    std::string interval = "100ms";
    bool announces = false;
    std::string discovery_prefix = "homeassistant";
    BrokerSettings broker;
    BridgeSettings bridge;
};

[[noreturn]] void misuse(std::string text) {
    throw Failure{Status::usage, std::move(text)};
}

void read_broker(Options& options) {
    BrokerSettings& broker = options.broker;
    broker.has_tls = options.url.starts_with("mqtts://");
    const std::optional<Endpoint> endpoint =
        broker.has_tls || options.url.starts_with("mqtt://")
            ? parse_endpoint(options.url.substr(broker.has_tls ? 8 : 7),
                             broker.has_tls ? 8883 : 1883)
            : std::nullopt;
    if (!endpoint)
        misuse("Give the broker, as in --broker mqtt://HOST[:PORT] or mqtts://HOST[:PORT]");
    broker.endpoint = *endpoint;
    if (!broker.has_tls && !(broker.ca_file + broker.certificate).empty())
        misuse("--ca-file and --cert are for a broker that starts with mqtts://");
    if (broker.certificate.empty() != broker.key.empty())
        misuse("Give both --cert and --key");
    for (const std::string& file : {broker.ca_file, broker.certificate, broker.key})
        if (!file.empty() && access(file.c_str(), R_OK) < 0)
            misuse(os_failure("read {}", file).text);
    if (options.password_file.empty())
        return;
    const Result<std::string> password = read_password(options.password_file);
    if (!password || broker.user.empty())
        misuse(password ? "--password-file needs --user" : password.error().text);
    broker.password = *password;
}

void read_bridge(Options& options) {
    BridgeSettings& bridge = options.bridge;
    if (char name[256]{}; bridge.id.empty() && gethostname(name, sizeof name - 1) == 0)
        bridge.id = name;
    for (const std::string& text : {options.prefix, options.discovery_prefix})
        if (text.empty() || text.ends_with('/') || text.find_first_of("+#") != std::string::npos ||
            printable(text, 200) != text)
            misuse("A prefix must be one or more topic levels, with no + or #");
    if (bridge.id.empty() || printable(bridge.id, 200) != bridge.id)
        misuse("--id must be a name of up to 200 bytes");
    bridge.root = options.prefix + '/' + to_level(bridge.id);
    bridge.interval = parse_duration(options.interval).value_or(-1s);
    if (bridge.interval < 0s)
        misuse("--interval must be a time such as 100ms or 2s");
    bridge.discovery_prefix = options.announces ? options.discovery_prefix : "";
    options.broker.client_id = "vaio-mqtt-" + to_level(options.prefix) + '-' + to_level(bridge.id);
    options.broker.will_topic = Topics{bridge.root}.status();
}

} // namespace

int main(int argc, char** argv) {
    Options options;
    Service service{
        "vaio-mqtt",
        "Publishes the channels of a vaiod on an MQTT broker.",
        {{"broker", "URL", "mqtt://HOST[:PORT] or mqtts://HOST[:PORT]", store(options.url)},
         {"id", "NAME", "This board's name in topics (default: the host's)",
          store(options.bridge.id)},
         {"prefix", "TOPIC", "What topics start with (default: vaio)", store(options.prefix)},
         {"channel", "PATTERN", "Only this channel, or those like 'valve_*'; may be repeated",
          [&](const std::string& pattern) { options.bridge.channels.push_back(pattern); }},
         {"interval", "TIME", "Between two states of an analog input (default: 100ms)",
          store(options.interval)},
         {"allow-writes", nullptr, "Take commands on the set topics",
          store(options.bridge.allows_writes)},
         {"home-assistant", nullptr, "Announce the channels to Home Assistant",
          store(options.announces)},
         {"discovery-prefix", "TOPIC", "Where that looks (default: homeassistant)",
          store(options.discovery_prefix)},
         {"user", "NAME", "The user name at the broker", store(options.broker.user)},
         {"password-file", "FILE", "Its first line is that user's password",
          store(options.password_file)},
         {"ca-file", "FILE", "The certificates that verify the broker",
          store(options.broker.ca_file)},
         {"cert", "FILE", "A client certificate for the broker", store(options.broker.certificate)},
         {"key", "FILE", "That certificate's key", store(options.broker.key)}},
        [&](const Destination& server) {
            read_broker(options);
            read_bridge(options);
            const Bridge bridge(server, options.broker, options.bridge);
            Loop::run();
        }};
    return service.main(argc, argv);
}
