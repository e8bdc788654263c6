#pragma once

#include <list>
#include <map>
#include <string>

#include "hal/io/loop.h"

namespace vaiod {

class Client;

// The clients that have yet to finish the TLS handshake or give the password. It sends away those
// that take too long, and says whose guess may be judged.
//
// It is the verdict that waits after a wrong guess, for a right one too. If only the refusal were
// late, a guesser would take the silence for it and reconnect.
class LoginQueue : Pinned {
public:
    void add(Client& client);
    void remove(Client& client); // if it is there
    // Calls its judge_guess() when its turn has come.
    void queue_guess(Client& client);

    size_t size() const { return waiting_.size(); }
    // The oldest of the origin that has the most. There must be one.
    Client& most_dispensable() const;

private:
    struct Login {
        Client* client;
        Time deadline;
        bool guessing = false;
    };

    void attend();

    std::list<Login> waiting_;              // those that guess are in the order of their guesses
    std::map<std::string, Time> penalties_; // by origin: when it may guess again
    Timer timer_{[this] { attend(); }};
};

} // namespace vaiod
