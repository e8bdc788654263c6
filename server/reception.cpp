#include "server/reception.h"

#include <algorithm>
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

Result<Reception::Plan> Reception::prepare(std::vector<ListenConfig> wanted) {
    Plan plan{std::move(wanted)};
    for (const ListenConfig& place : plan.wanted) {
        if (std::ranges::any_of(listeners_, [&](auto& old) { return old->is_at(place); }))
            continue;
        auto listener = Listener::open(place, [this](Fd socket, std::string peer) {
            admit(std::move(socket), std::move(peer));
        });
        if (!listener)
            return listener.error();
        plan.opened.push_back(std::move(*listener));
    }
    return plan;
}

void Reception::apply(Plan plan) {
    std::erase_if(listeners_, [&](const auto& old) {
        return std::ranges::none_of(plan.wanted, [&](auto& place) { return old->is_at(place); });
    });
    std::ranges::move(plan.opened, std::back_inserter(listeners_));
}

std::string Reception::places() const {
    std::string places;
    for (const auto& listener : listeners_)
        places += (places.empty() ? "" : ", ") + listener->name();
    return places;
}

void Reception::close() {
    stopping_ = true;
    clients_.clear();
}

void Reception::admit(Fd socket, std::string peer) {
    if (stopping_)
        return turn_away(socket, "The server is stopping");
    if (clients_.size() >= most_clients) {
        const std::string why = fmt::format("Too many clients: the limit is {}", most_clients);
        if (!std::exchange(full_, true))
            log(Level::warning, "Refused {}. {}", peer, why);
        return turn_away(socket, why);
    }
    full_ = false;
    auto client = std::make_unique<Client>(*this, table_, std::move(socket), std::move(peer));
    clients_.emplace(client.get(), std::move(client));
}

void Reception::remove(Client& client) {
    clients_.erase(&client);
}

void Reception::limit_memory() {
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
