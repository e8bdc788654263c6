#pragma once

#include <unordered_map>

#include "server/vaio/client.h"
#include "server/vaio/login_queue.h"

namespace vaiod {

// The Frontend holds the sockets that a table is served on, and their clients.
class Frontend : Pinned {
public:
    // A Plan holds what a new list of listeners needs. Dropping it leaves all as it was.
    struct Plan {
        Accesses wanted;
        std::vector<std::unique_ptr<Listener>> opened;
    };

    // A ThrottledLog takes warnings that clients can cause at will. Past a few in a minute, it only
    // counts them.
    class ThrottledLog : Pinned {
    public:
        explicit ThrottledLog(std::string_view subject) : subject_(subject) {}
        void add(std::string_view text);

    private:
        void sum_up();

        std::string_view subject_;
        Time minute_ends_{};
        uint64_t count_ = 0;
        Timer timer_{[this] { sum_up(); }};
    };

    explicit Frontend(Table& table);
    ~Frontend();

    // Does all that can fail, at start and on each reload.
    Result<Plan> prepare(const std::vector<ListenConfig>& wanted, Accesses accesses);
    // Closes the listeners that are no longer wanted. Clients stay connected.
    void apply(Plan plan);
    // Lists the listeners, for the log.
    std::string places() const;
    // Starts to send the clients away, and admits no more.
    void close();

    void queue_guess(Client& client) { logins_.queue_guess(client); }
    // Takes a client out of the login queue. It returns false if there are too many clients.
    bool log_in(Client& client);
    void remove(Client& client);
    // Drops the clients with the longest queues until all fit in their bound.
    void limit_memory();

    size_t queued_bytes = 0; // This is the total of all clients.
    Broadcast broadcast;
    Handshaker handshaker;
    ThrottledLog refusals{"refused clients"};
    ThrottledLog guesses{"wrong passwords"};
    ThrottledLog losses{"closed connections"};

private:
    class Closing;

    void admit(Fd socket, Peer peer);
    bool free_descriptor();
    void close_gently(Fd socket);

    Table& table_;
    LoginQueue logins_;
    std::unordered_map<Client*, std::unique_ptr<Client>> clients_; // Some may not be logged in.
    std::vector<std::unique_ptr<Closing>> closing_;                // The oldest is first.
    std::vector<std::unique_ptr<Listener>> listeners_;
    bool stopping_ = false;
};

} // namespace vaiod
