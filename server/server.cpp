#include "server/server.h"

#include <utility>

#include <sys/socket.h>

#include "hal/log.h"
#include "server/limits.h"

namespace vaiod {
namespace {

void turn_away(const Fd& socket, std::string_view why) {
    std::string line;
    vaio::append_error(line, vaio::Code::other, why);
    send(socket.get(), line.data(), line.size(), MSG_NOSIGNAL);
}

} // namespace

Error Server::start(Config config) {
    std::string places;
    for (const ListenConfig& place : config.listeners) {
        auto listener = Listener::open(place, [this](Fd socket, std::string peer) {
            admit(std::move(socket), std::move(peer));
        });
        if (!listener)
            return listener.error();
        listeners_.push_back(std::move(*listener));
        places += (places.empty() ? "" : ", ") + place.path;
    }
    for (const PortConfig& entry : config.ports) {
        Result<Pty> pty = Pty::create(entry.port->link);
        if (!pty)
            return pty.error();
        entry.port->pty.emplace(std::move(*pty));
    }
    const size_t count = config.channels.size();
    table_.emplace(std::move(config));
    log(Level::info, "Serving {} channel{} on {}", count, count == 1 ? "" : "s", places);
    return {};
}

void Server::stop() {
    if (std::exchange(stopping_, true))
        return;
    clients_.clear();
    table_->go_safe(Loop::stop);
}

void Server::admit(Fd socket, std::string peer) {
    if (stopping_)
        return turn_away(socket, "The server is stopping");
    if (clients_.size() >= most_clients) {
        const std::string why = fmt::format("Too many clients: the limit is {}", most_clients);
        if (!std::exchange(full_, true))
            log(Level::warning, "Refused {}. {}", peer, why);
        return turn_away(socket, why);
    }
    full_ = false;
    auto client = std::make_unique<Client>(*this, *table_, std::move(socket), std::move(peer));
    clients_.emplace(client.get(), std::move(client));
}

void Server::remove(Client& client) {
    clients_.erase(&client);
}

void Server::limit_memory() {
    for (;;) {
        size_t total = 0;
        Client* largest = nullptr;
        for (const auto& [client, owned] : clients_) {
            total += client->queued_bytes();
            if (!largest || client->queued_bytes() > largest->queued_bytes())
                largest = client;
        }
        if (total <= most_queued_bytes)
            return;
        largest->drop(fmt::format("the clients' queues are over {} MB, and its own is the longest",
                                  most_queued_bytes >> 20));
    }
}

} // namespace vaiod
