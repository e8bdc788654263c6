#pragma once

#include <set>

#include "client/web/http.h"

namespace vaiod::web {

// Lets a request in if it has the password, and no other site in the user's browser has made it.
class Door : Pinned {
public:
    // `hosts` are the names that it goes by, besides its addresses and the machine's own name.
    Door(std::string password, const std::vector<std::string>& hosts, HttpServer::Handler inside);

    void knock(Exchange& exchange);

private:
    bool is_own_host(const std::string& host) const;
    bool has_password(const Request& request) const;

    std::string password_;
    std::set<std::string> hosts_;
    HttpServer::Handler inside_;
    std::map<std::string, Time> penalties_; // by peer: when it may guess again
};

} // namespace vaiod::web
