#include "server/config/listen.h"

#include <arpa/inet.h>

#include "hal/device/link_keys.h"
#include "hal/io/paths.h"
#include "proto/text.h"

namespace vaiod {
namespace {

// Returns the canonical spelling of an address. A host name gives nothing, since looking it up
// would block, and --check could not tell where it leads.
std::optional<std::string> numeric_host(const std::string& host) {
    if (lower_case(host) == "localhost")
        return "127.0.0.1";
    const int family = host.find(':') == std::string::npos ? AF_INET : AF_INET6;
    const size_t zone = family == AF_INET6 ? std::min(host.find('%'), host.size()) : host.size();
    in6_addr address{};
    char text[INET6_ADDRSTRLEN];
    if (inet_pton(family, host.substr(0, zone).c_str(), &address) != 1)
        return std::nullopt;
    return inet_ntop(family, &address, text, sizeof text) + host.substr(zone);
}

// Reads and claims the TCP address. Returns true if other machines can reach it.
bool read_tcp(const Key& key, ListenConfig& listener) {
    const std::optional<Endpoint> endpoint = read_endpoint(key);
    if (!endpoint)
        return false;
    const std::optional<std::string> host = numeric_host(endpoint->host);
    if (!host) {
        key.must_be(R"(an address, not a name: "127.0.0.1:1234", or "[::]:1234" for all)");
        return false;
    }
    listener.tcp = {*host, endpoint->port};
    // Listeners on single addresses can share a port, but a listener on all addresses cannot.
    const auto claim_port = [&](std::string_view family) {
        return key.claim(fmt::format("port {} of {}", endpoint->port, family),
                         *host == "::" || *host == "0.0.0.0" ? "" : "one address");
    };
    if (key.claim("the TCP address " + listener.place()) &&
        claim_port(host->find(':') == std::string::npos ? "IPv4" : "IPv6") && *host == "::")
        claim_port("IPv4");
    return !host->starts_with("127.") && *host != "::1";
}

void read_tls(Keys& keys, ListenConfig& listener) {
    if (!keys["tls_cert"] && !keys["tls_key"])
        return;
    listener.tls_cert = keys.need("tls_cert", R"("cert.pem")").path().value_or("");
    listener.tls_key = keys.need("tls_key", R"("key.pem")").path().value_or("");
}

std::string read_name_or_id(const Key& key) {
    if (key.is_text())
        return key.text().value_or("");
    const std::optional<int64_t> id = key.integer(0, UINT32_MAX - 1);
    return id ? std::to_string(*id) : "";
}

void read_unix(const Key& key, Keys& keys, ListenConfig& listener) {
    listener.path = key.path().value_or("");
    if (listener.path.size() > longest_socket_path)
        key.must_be(fmt::format("at most {} bytes long as a whole path", longest_socket_path));
    else if (!listener.path.empty())
        key.claim("the socket " + listener.path);

    listener.owner = read_name_or_id(keys["owner"]);
    listener.group = read_name_or_id(keys["group"]);
    if (!listener.group.empty())
        listener.mode = 0660;
    // The mode must be a text, since TOML would read the number 440 as decimal.
    const Key mode = keys["mode"];
    const auto bits = parse_number<unsigned>(mode.is_text() ? mode.text().value_or("0") : "", 8);
    if (bits && *bits <= 0777)
        listener.mode = *bits;
    else
        mode.must_be(R"(octal digits in quotes, up to "0777", such as "0660")");
}

void forbid(Keys& keys, std::initializer_list<std::string_view> names, std::string_view kind) {
    for (std::string_view name : names)
        if (const Key key = keys[name])
            key.mistake(fmt::format("{} is for a listener with {}; remove it", name, kind));
}

} // namespace

ListenConfig read_listener(Keys& keys) {
    ListenConfig listener;
    const Key password = keys["password_file"];
    listener.password_file = password.path().value_or("");
    listener.read_only = keys["read_only"].flag().value_or(false);
    const bool may_be_open = keys["allow_unauthenticated"].flag().value_or(false);

    const Key place = keys.need_one_of({"unix", "tcp"});
    if (place && place.name() == "tcp") {
        if (read_tcp(place, listener) && !password && !may_be_open)
            place.mistake(fmt::format("anyone on the network could use {}; add a password_file, or "
                                      "allow_unauthenticated = true if that is wanted",
                                      listener.place()));
        read_tls(keys, listener);
        forbid(keys, {"owner", "group", "mode"}, "unix");
    } else {
        read_unix(place, keys, listener);
        if (place)
            forbid(keys, {"tls_cert", "tls_key"}, "tcp");
        else
            read_tls(keys, listener);
    }
    return listener;
}

} // namespace vaiod
