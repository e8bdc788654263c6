#pragma once

#include <unordered_map>

#include "server/client.h"
#include "server/listener.h"

namespace vaiod {

// The daemon: a table, the sockets that it is served on, and their clients.
class Server : Pinned {
public:
    // Touches no hardware unless every socket can be had, so a second daemon disturbs nothing.
    Error start(Config config);
    // Sends the clients away, writes the safe values, and then stops the loop.
    void stop();

    void remove(Client& client);
    // Drops the clients with the longest queues until all fit in their bound.
    void limit_memory();

private:
    void admit(Fd socket, std::string peer);

    std::optional<Table> table_;
    std::unordered_map<Client*, std::unique_ptr<Client>> clients_;
    std::vector<std::unique_ptr<Listener>> listeners_;
    bool full_ = false;
    bool stopping_ = false;
};

} // namespace vaiod
