#include "client/web/request_guard.h"

#include <arpa/inet.h>
#include <openssl/evp.h>
#include <openssl/sha.h>

#include "proto/text.h"

namespace vaiod::web {
namespace {

constexpr Duration pause_after_guess = 1s;
constexpr size_t most_guessers = 16;

const unsigned char* bytes_of(std::string_view text) {
    return reinterpret_cast<const unsigned char*>(text.data());
}

std::string sha256(std::string_view text) {
    std::string sum(SHA256_DIGEST_LENGTH, 0);
    SHA256(bytes_of(text), text.size(), reinterpret_cast<unsigned char*>(sum.data()));
    return sum;
}

bool is_from_other_site(const Request& request) {
    const std::string origin = lower_case(request.header("origin"));
    const std::string host = lower_case(request.header("host"));
    const std::string site = request.header("sec-fetch-site");
    // Another site may link to the page, but may not have a channel read.
    return (!origin.empty() && origin != "http://" + host && origin != "https://" + host) ||
           ((site == "cross-site" || site == "same-site") && request.path != "/");
}

} // namespace

RequestGuard::RequestGuard(std::string password, const std::vector<std::string>& hosts,
                           HttpServer::Handler handler)
    : password_(std::move(password)), handler_(std::move(handler)) {
    char name[256]{};
    gethostname(name, sizeof name - 1);
    hosts_ = {"localhost", lower_case(name), lower_case(name) + ".local"};
    for (const std::string& host : hosts)
        hosts_.insert(lower_case(host));
}

// Another site can point its own name at this machine, so only known names and numeric addresses
// are accepted.
bool RequestGuard::is_own_host(const std::string& host) const {
    const std::optional<Endpoint> named = parse_endpoint(lower_case(host), 80);
    in_addr address{};
    return named && (host.starts_with('[') || hosts_.contains(named->host) ||
                     inet_pton(AF_INET, named->host.c_str(), &address) == 1);
}

bool RequestGuard::has_password(const Request& request) const {
    const std::string header = request.header("authorization");
    std::string_view code = header;
    if (lower_case(take_until(code, ' ')) != "basic")
        return false;
    std::string decoded(code.size() + 1, 0);
    if (EVP_DecodeBlock(reinterpret_cast<unsigned char*>(decoded.data()), bytes_of(code),
                        static_cast<int>(code.size())) < 0)
        return false;
    std::string_view guess = decoded.c_str();
    take_until(guess, ':');
    // Hashes are compared, so that the time taken reveals nothing of the password.
    return sha256(guess) == sha256(password_);
}

void RequestGuard::check(Exchange& exchange) {
    const Request& request = exchange.request();
    if (request.headers.contains("host") && !is_own_host(request.header("host")))
        return exchange.refuse(403, "vaio-web does not go by this name; use its address, or start "
                                    "it with --host NAME");
    if (is_from_other_site(request))
        return exchange.refuse(403, "Another site may not use vaio-web");

    const bool is_guess = !password_.empty() && request.headers.contains("authorization");
    std::erase_if(penalties_, [](const auto& penalty) { return penalty.second <= now(); });
    // A right password waits too, or a guesser would take the silence for a refusal.
    if (is_guess && (penalties_.contains(request.peer) || penalties_.size() >= most_guessers)) {
        const auto wait = std::make_shared<Timer>([this, &exchange] {
            const std::shared_ptr<void> self = exchange.work;
            check(exchange);
        });
        wait->start(pause_after_guess / 4);
        exchange.work = wait;
        return;
    }
    if (!password_.empty() && !has_password(request)) {
        if (is_guess)
            penalties_[request.peer] = now() + pause_after_guess;
        return exchange.refuse(
            401, "Give the password, with any user name",
            {{"WWW-Authenticate", R"(Basic realm="vaio-web", charset="UTF-8")"}});
    }
    exchange.is_admitted = true;
    handler_(exchange);
}

} // namespace vaiod::web
