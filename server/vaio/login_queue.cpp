#include "server/vaio/login_queue.h"

#include <algorithm>

#include "server/config/limits.h"
#include "server/vaio/client.h"

namespace vaiod {

void LoginQueue::add(Client& client) {
    waiting_.push_back({&client, now() + time_to_authenticate});
    timer_.start_at(std::min(timer_.deadline(), waiting_.back().deadline));
}

void LoginQueue::remove(Client& client) {
    waiting_.remove_if([&](const Login& login) { return login.client == &client; });
    if (waiting_.empty())
        timer_.stop();
}

void LoginQueue::queue_guess(Client& client) {
    const auto login = std::ranges::find(waiting_, &client, &Login::client);
    login->guessing = true;
    waiting_.splice(waiting_.end(), waiting_, login);
    timer_.start(0s);
}

Client& LoginQueue::most_dispensable() const {
    std::map<std::string_view, int> crowds;
    for (const Login& login : waiting_)
        ++crowds[login.client->peer().origin];
    return *std::ranges::min(waiting_, {}, [&](const Login& login) {
                return std::pair(-crowds[login.client->peer().origin], login.deadline);
            }).client;
}

void LoginQueue::attend() {
    const Time time = now();
    std::erase_if(penalties_, [&](const auto& penalty) { return penalty.second <= time; });
    Time next = never;
    for (auto place = waiting_.begin(); place != waiting_.end();) {
        Login& login = *place++; // This login may be removed below.
        if (login.deadline <= time) {
            login.client->dismiss("Not authenticated within " + to_string(time_to_authenticate));
            continue;
        }
        next = std::min(next, login.deadline);
        const std::string& origin = login.client->peer().origin;
        if (!login.guessing || penalties_.contains(origin) || penalties_.size() >= most_guessers)
            continue;
        login.guessing = false;
        if (!login.client->judge_guess())
            penalties_[origin] = time + pause_after_guess;
    }
    for (const auto& [origin, end] : penalties_)
        next = std::min(next, end);
    timer_.start_at(waiting_.empty() ? never : next);
}

} // namespace vaiod
