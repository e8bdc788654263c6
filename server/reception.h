#pragma once

#include <unordered_map>

#include "server/client.h"
#include "server/listener.h"

namespace vaiod {

// The sockets that a table is served on, and their clients.
class Reception : Pinned {
public:
    // What a new list of listeners needs. Dropping it leaves all as it was.
    struct Plan {
        std::vector<ListenConfig> wanted;
        std::vector<std::unique_ptr<Listener>> opened;
    };

    explicit Reception(Table& table) : table_(table) {}

    // Does all that can fail, at start and on each reload.
    Result<Plan> prepare(std::vector<ListenConfig> wanted);
    // Closes the listeners that are no longer wanted. Clients stay connected.
    void apply(Plan plan);
    std::string places() const; // for the log
    // Sends the clients away, and admits no more.
    void close();

    void remove(Client& client);
    // Drops the clients with the longest queues until all fit in their bound.
    void limit_memory();

private:
    void admit(Fd socket, std::string peer);

    Table& table_;
    std::unordered_map<Client*, std::unique_ptr<Client>> clients_;
    std::vector<std::unique_ptr<Listener>> listeners_;
    bool full_ = false;
    bool stopping_ = false;
};

} // namespace vaiod
