#pragma once

#include <list>
#include <map>
#include <string>

#include "hal/io/loop.h"

namespace vaiod {

class Client;

// The LoginQueue holds the clients that have yet to finish the TLS handshake or give the password.
// It disconnects those that take too long, and slows down the guessing of passwords.
//
// After a wrong password, the next one from that address is checked only after a delay, even if it
// is right. If only refusals were delayed, a guesser would take the silence for one and reconnect.
class LoginQueue : Pinned {
public:
    void add(Client& client);
    void remove(Client& client); // The client need not be there.
    // The client has sent a password. Its judge_guess() is called when the delay is over.
    void queue_guess(Client& client);

    size_t size() const { return waiting_.size(); }
    // Returns the oldest client of the address that has the most. The queue must not be empty.
    Client& most_dispensable() const;

private:
    struct Login {
        Client* client;
        Time deadline;
        bool guessing = false;
    };

    void attend();

    std::list<Login> waiting_;              // Those that guess are in the order of their guesses.
    std::map<std::string, Time> penalties_; // Each origin may guess again at its time.
    Timer timer_{[this] { attend(); }};
};

} // namespace vaiod
