#pragma once

#include <set>

#include "client/web/http.h"

namespace vaiod::web {

// A RequestGuard passes a request on only if it has the password, and was not made by another site
// in the user's browser.
class RequestGuard : Pinned {
public:
    // `hosts` are the names that browsers may use for this server, besides its addresses and the
    // machine's own name.
    RequestGuard(std::string password, const std::vector<std::string>& hosts,
                 HttpServer::Handler handler);

    // Passes the request to the handler, or refuses it. After a wrong password, it waits first.
    void check(Exchange& exchange);

private:
    bool is_own_host(const std::string& host) const;
    bool has_password(const Request& request) const;

    std::string password_;
    std::set<std::string> hosts_;
    HttpServer::Handler handler_;
    // For each address that gave a wrong password, this has the time when it may try again.
    std::map<std::string, Time> penalties_;
};

} // namespace vaiod::web
