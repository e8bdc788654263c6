#include <algorithm>

#include "client/lib/service.h"
#include "client/web/api.h"
#include "client/web/request_guard.h"
#include "hal/io/files.h"
#include "hal/io/log.h"

using namespace vaiod;
using namespace vaiod::web;

namespace {

struct Options {
    std::string listen = "127.0.0.1:8480";
    bool allows_writes = false;
    std::string password_file;
    std::string certificate;
    std::string key;
    std::vector<std::string> hosts;
};

template <class T>
T need(Result<T> result) {
    if (!result)
        throw Failure{Status::refused, result.error().text};
    return std::move(*result);
}

void serve(const Destination& server, Options& options) {
    const std::optional<Endpoint> local = parse_endpoint(options.listen);
    if (!local)
        throw Failure{Status::usage,
                      "--listen must be HOST:PORT, such as 127.0.0.1:8480 or [::]:8480"};
    if (options.certificate.empty() != options.key.empty())
        throw Failure{Status::usage, "Give both --tls-cert and --tls-key"};
    if (options.password_file.empty() &&
        !std::ranges::all_of(need(resolve(*local)), &Address::is_loopback))
        throw Failure{Status::usage, fmt::format("Other machines can reach {}, so it needs a "
                                                 "password; add --password-file",
                                                 local->text())};
    const std::string password =
        options.password_file.empty() ? "" : need(read_password(options.password_file));
    const Certificate certificate =
        options.key.empty() ? nullptr : need(load_certificate(options.certificate, options.key));
    options.hosts.push_back(local->host);

    Api api(server, options.allows_writes);
    RequestGuard guard(password, options.hosts, [&](Exchange& exchange) { api.route(exchange); });
    const HttpServer http(need(listen_tcp(*local)), certificate,
                          [&](Exchange& exchange) { guard.check(exchange); });
    log(Level::info, "Serving the page on http{}://{}/", certificate ? "s" : "", local->text());
    Loop::run();
}

} // namespace

int main(int argc, char** argv) {
    Options options;
    Service service{
        "vaio-web",
        "Shows the channels of a vaiod in a browser, and serves them over HTTP.",
        {{"listen", "HOST:PORT", "Where to serve (default: 127.0.0.1:8480)", store(options.listen)},
         {"allow-writes", nullptr, "Let the page and the API write outputs",
          store(options.allows_writes)},
         {"password-file", "FILE", "Ask for the password on its first line",
          store(options.password_file)},
         {"tls-cert", "FILE", "Serve HTTPS with this certificate", store(options.certificate)},
         {"tls-key", "FILE", "The certificate's key", store(options.key)},
         {"host", "NAME", "Another name that browsers reach it by",
          [&](const std::string& name) { options.hosts.push_back(name); }}},
        [&](const Destination& server) { serve(server, options); }};
    return service.main(argc, argv);
}
