#include "server/vaio/login_queue.h"

#include <algorithm>

#include "server/config/limits.h"
#include "server/vaio/client.h"

namespace vaiod {

void Lobby::add(Client& client) {
    guests_.push_back({&client, now() + time_to_authenticate});
    timer_.start_at(std::min(timer_.deadline(), guests_.back().deadline));
}

void Lobby::remove(Client& client) {
    guests_.remove_if([&](const Guest& guest) { return guest.client == &client; });
    if (guests_.empty())
        timer_.stop();
}

void Lobby::queue_guess(Client& client) {
    const auto guest = std::ranges::find(guests_, &client, &Guest::client);
    guest->guessing = true;
    guests_.splice(guests_.end(), guests_, guest);
    timer_.start(0s);
}

Client& Lobby::most_dispensable() const {
    std::map<std::string_view, int> crowds;
    for (const Guest& guest : guests_)
        ++crowds[guest.client->peer().origin];
    return *std::ranges::min(guests_, {}, [&](const Guest& guest) {
                return std::pair(-crowds[guest.client->peer().origin], guest.deadline);
            }).client;
}

void Lobby::attend() {
    const Time time = now();
    std::erase_if(penalties_, [&](const auto& penalty) { return penalty.second <= time; });
    Time next = never;
    for (auto place = guests_.begin(); place != guests_.end();) {
        Guest& guest = *place++; // it may be removed
        if (guest.deadline <= time) {
            guest.client->dismiss("Not authenticated within " + to_string(time_to_authenticate));
            continue;
        }
        next = std::min(next, guest.deadline);
        const std::string& origin = guest.client->peer().origin;
        if (!guest.guessing || penalties_.contains(origin) || penalties_.size() >= most_guessers)
            continue;
        guest.guessing = false;
        if (!guest.client->judge_guess())
            penalties_[origin] = time + pause_after_guess;
    }
    for (const auto& [origin, end] : penalties_)
        next = std::min(next, end);
    timer_.start_at(guests_.empty() ? never : next);
}

} // namespace vaiod
